// The History view: its filters, and what they ask of the server.

import { showChart } from "./chart.js";
import { byId, withText } from "./panels.js";
import { Visits } from "./visits.js";
import { daysBefore } from "./wording.js";

const REFRESH_MS = 10000;
const MOST_DAYS_BY_HOUR = 7; // unless hours are asked for
const fields = byId("filters").elements;

function address(route, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value);
  return `history/${route}?${new URLSearchParams([...new URLSearchParams(location.search), ...given])}`;
}

async function ask(route, query) {
  const reply = await fetch(address(route, query)).catch(() => null);
  if (!reply?.ok) throw new Error(reply ? await reply.text() : "livetrack does not answer.");
  return reply.json();
}

const chosen = (...names) => Object.fromEntries(names.map((name) => [name, fields[name].value]));

export class History {
  #today = "";
  #counts = null;
  #picked = null;
  #asked = 0; // only the latest answer is shown

  constructor(link) {
    this.visits = new Visits((query) => ask("visits", query), link);
    byId("filters").onsubmit = (event) => event.preventDefault();
    byId("filters").onchange = ({ target }) => (target.type === "date" ? this.#fitPeriod() : this.#load());
    byId("ranges").onclick = ({ target }) => target.value && this.#showLast(target.value);
    new ResizeObserver(() => this.#draw()).observe(byId("filters"));
    setInterval(() => this.#isShown && this.#refresh(), REFRESH_MS);
  }

  /** With an event's `key`, it also plays that visit. */
  async open(camera, key) {
    try {
      await this.#offerChoices();
      if (fields.first.value) this.#load();
      else this.#showLast(1);
      if (key) this.visits.play(await ask("visit", { camera, key }).catch((error) => error), key);
    } catch (error) {
      this.#complain(error);
    }
  }

  get #isShown() {
    return document.body.classList.contains("history") && !document.hidden;
  }

  get #days() {
    return 1 + (Date.parse(fields.last.value) - Date.parse(fields.first.value)) / 86400e3;
  }

  async #offerChoices() {
    const { today, ...choices } = await ask("choices");
    this.#today = today;
    for (const [name, values] of Object.entries(choices)) {
      const offered = [...fields[name].options].map(({ value }) => value);
      fields[name].append(...values.filter((value) => !offered.includes(value)).map((value) => new Option(value, value)));
      fields[name].hidden = values.length < (name === "camera" ? 2 : 1);
    }
  }

  #showLast(days) {
    [fields.first.value, fields.last.value] = [daysBefore(this.#today, days - 1), this.#today];
    this.#fitPeriod();
  }

  #fitPeriod() {
    if (!byId("filters").checkValidity()) return;
    fields.by.value = this.#days > MOST_DAYS_BY_HOUR ? "day" : "hour";
    this.#load();
  }

  #load() {
    for (const range of byId("ranges").children) {
      range.ariaPressed = fields.last.value === this.#today && Number(range.value) === this.#days;
    }
    this.#pick(null);
    this.#count().then(() => (byId("bars").scrollLeft = byId("bars").scrollWidth)); // if they do not all fit
  }

  async #refresh() {
    if (!fields.first.value) return this.open();
    if (fields.last.value < this.#today || this.#days > MOST_DAYS_BY_HOUR) return;
    await Promise.all([this.#offerChoices(), this.#count(), this.visits.refresh()]).catch(() => {}); // `count` says why
  }

  async #count() {
    const [query, asked] = [chosen("camera", "region", "label", "first", "last", "by"), ++this.#asked];
    byId("csv").href = address("counts.csv", query);
    byId("counts").ariaBusy = true;
    const counts = await ask("counts", query).catch((error) => error);
    if (asked !== this.#asked) return;
    byId("counts").ariaBusy = false;
    if (counts instanceof Error) return this.#complain(counts);
    this.#counts = { ...counts, by: query.by };
    this.#draw();
  }

  #pick(bar) {
    this.#picked = bar;
    const isPast = fields.last.value && fields.last.value !== this.#today;
    const until = bar?.end ?? (isPast ? daysBefore(fields.last.value, -1) : "");
    this.visits.restart({ ...chosen("camera", "region", "label"), until });
    this.#draw();
  }

  #draw() {
    if (this.#counts) showChart(this.#counts, this.#counts.by, this.#picked, (bar) => this.#pick(bar));
  }

  #complain({ message }) {
    this.#counts = null;
    byId("totals").replaceChildren(withText("span", message, { className: "error" }));
    for (const id of ["bars", "most", "reading"]) byId(id).replaceChildren();
  }
}
