// The History view's bar chart, with the time that was not watched, and the faults.

import { byId, fresh, withText } from "./panels.js";
import { clock, duration, shortDay, weekDay } from "./wording.js";

const SERIES = ["in", "out", "visits"];
const SLACK_SECONDS = 5; // the history is written this much after the present
const LABEL_PIXELS = 64;
const LEAST_BAR_PIXELS = 2;
const HOUR_STEPS = [1, 2, 3, 6, 12, 24];

const missed = ({ seconds, watched }) => (seconds - watched > SLACK_SECONDS ? seconds - watched : 0);
const counted = (name, count) => `${count.toLocaleString()} ${name === "visits" ? `zone visit${count === 1 ? "" : "s"}` : name}`;

/** `pick` gets the bar that is clicked, or nothing when it is clicked again. */
export function showChart({ bars, faults }, by, picked, pick) {
  const series = SERIES.filter((name) => bars.some(({ counts }) => name in counts));
  const most = bars.reduce((most, { counts }) => Math.max(most, ...Object.values(counts)), 1);
  const sum = (of) => bars.reduce((total, bar) => total + of(bar), 0);
  const totals = series.map((name) => withText("b", counted(name, sum(({ counts }) => counts[name] ?? 0)), { className: name }));
  if (sum(missed)) totals.push(withText("span", `${duration(sum(missed))} not watched`, { className: "outage" }));
  byId("totals").replaceChildren(...totals);
  byId("most").textContent = most.toLocaleString();
  byId("bars").style.setProperty("--least", `${LEAST_BAR_PIXELS * Math.max(series.length, 1)}px`);

  const width = Math.max(byId("chart").clientWidth / bars.length, LEAST_BAR_PIXELS * series.length);
  const step = Math.ceil(LABEL_PIXELS / width);
  const columns = bars.map((bar, index) => {
    const column = fresh("bar");
    const [outage, label] = column.children;
    outage.style.height = `${(100 * missed(bar)) / (bar.seconds || 1)}%`;
    label.textContent = labelOf(bar, index, by, step, bars.length);
    for (const name of series) {
      column.appendChild(withText("i", "", { className: name })).style.height = `${(100 * (bar.counts[name] ?? 0)) / most}%`;
    }
    return Object.assign(column, {
      ariaLabel: described(bar, by),
      ariaPressed: bar.start === picked?.start,
      onpointerenter: () => read(bar),
      onclick: () => pick(bar.start === picked?.start ? null : bar),
    });
  });
  const read = (bar) => (byId("reading").textContent = bar ? described(bar, by) : "Choose a bar to see its visits.");
  byId("bars").replaceChildren(...columns);
  byId("bars").onpointerleave = () => read(picked);
  read(picked);
  showFaults(faults);
}

function labelOf({ start }, index, by, step, count) {
  if (by === "day") return index % step ? "" : shortDay(start);
  const hour = Number(start.slice(11, 13));
  if (hour === 0 && count > 25) return Math.round(index / 24) % Math.ceil(step / 24) ? "" : shortDay(start);
  return hour % (HOUR_STEPS.find((hours) => hours >= step) ?? 24) ? "" : clock(start);
}

function described(bar, by) {
  const when = by === "day" ? weekDay(bar.start) : `${weekDay(bar.start)}, ${clock(bar.start)} to ${clock(bar.end)}`;
  if (!bar.watched) return `${when}: ${bar.seconds ? "not watched" : "yet to come"}`;
  const counts = SERIES.filter((name) => name in bar.counts).map((name) => counted(name, bar.counts[name]));
  return `${when}: ${counts.join(", ")}${missed(bar) ? `; ${duration(missed(bar))} not watched` : ""}`;
}

function showFaults(faults) {
  const [summary, list] = byId("faults").children;
  byId("faults").hidden = !faults.length;
  summary.textContent = faults.length === 1 ? "1 fault" : `${faults.length} faults`;
  const line = ({ began, seconds, camera, reason }) =>
    withText("li", `${shortDay(began)}, ${clock(began)}, for ${duration(seconds)}. ${camera}: ${reason}`);
  list.replaceChildren(...faults.map(line));
}
