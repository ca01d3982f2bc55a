// Targets, times and lengths of time in words. A time is shown as it was at the site, wherever the page is opened.

const atSite = (time, options) => new Date(`${time.slice(0, 19)}Z`).toLocaleString([], { ...options, timeZone: "UTC" });

export const nameOf = ({ id, label }) => (label ? `${label} ${id}` : `${id}`);

export const clock = (time) => atSite(time, { hour: "2-digit", minute: "2-digit" });
export const exactClock = (time) => atSite(time, { timeStyle: "medium" });
export const shortDay = (time) => atSite(time, { month: "short", day: "numeric" });
export const weekDay = (time) => atSite(time, { weekday: "short", month: "short", day: "numeric" });
export const longDay = (time) => atSite(time, { dateStyle: "full" });

export function duration(seconds) {
  if (seconds < 89.5) return `${Math.round(seconds)} s`;
  if (seconds < 5370) return `${Math.round(seconds / 60)} min`;
  return seconds < 48 * 3600 ? `${+(seconds / 3600).toFixed(1)} h` : `${+(seconds / 86400).toFixed(1)} days`;
}

export const daysBefore = (day, days) => new Date(Date.parse(day) - days * 86400e3).toISOString().slice(0, 10);
