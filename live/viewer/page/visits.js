// The History view's visits: by day, newest first, and more of them whenever the end comes into sight.

import { address, byId, fresh, withText } from "./panels.js";
import { play, show } from "./player.js";
import { duration, exactClock, longDay } from "./wording.js";

export class Visits {
  #query = null; // an answer to any other is out of date
  #shown = [];
  #isBusy = false;
  #watcher = new IntersectionObserver((changes) => changes.at(-1).isIntersecting && this.#loadMore(), {
    root: byId("history"),
    rootMargin: "600px",
  });

  /** `ask(query)` gives a page of them. */
  constructor(ask, link) {
    Object.assign(this, { ask, link });
  }

  restart(query) {
    [this.#query, this.#shown, this.#isBusy] = [query, [], false];
    byId("visits").replaceChildren();
    this.#loadMore();
  }

  /** Brings in new ones, unless that would move what is being looked at. */
  async refresh() {
    const query = this.#query;
    const visits = await this.ask(query);
    const isSame = JSON.stringify(visits) === JSON.stringify(this.#shown.slice(0, visits.length));
    if (isSame || query !== this.#query || this.#isBusy || byId("history").scrollTop > byId("visits").offsetTop) return;
    this.#shown = [];
    byId("visits").replaceChildren();
    this.#add(visits);
  }

  /** Takes a visit, or the error that came instead. */
  async play(visit, key = visit.key) {
    if (visit instanceof Error) return show(visit.message);
    const title = [exactClock(visit.time), passes(visit)].join(", ");
    await this.link.opened;
    play(this.link, visit.camera, key, title, visit.has_portrait && address("portraits", visit.camera, visit.key));
  }

  async #loadMore() {
    if (this.#isBusy) return;
    const [query, last] = [this.#query, this.#shown.at(-1)];
    this.#isBusy = true;
    const visits = await this.ask({ ...query, before: last && JSON.stringify(last.place) }).catch((error) => error);
    if (query !== this.#query) return;
    this.#isBusy = false;
    if (visits instanceof Error) byId("more").textContent = visits.message;
    else this.#add(visits);
  }

  #add(visits) {
    for (const visit of visits) {
      const day = longDay(visit.time);
      if (byId("visits").lastChild?.firstElementChild.textContent !== day) {
        byId("visits").appendChild(fresh("day")).firstElementChild.textContent = day;
      }
      byId("visits").lastChild.lastElementChild.append(this.#card(visit));
    }
    this.#shown.push(...visits);
    const none = this.#shown.length ? "There are no earlier visits." : "No visits. They need a zone, a line or --clips.";
    byId("more").textContent = visits.length ? "" : none;
    this.#watcher.disconnect(); // observing it afresh tells whether it is still in sight
    if (visits.length) this.#watcher.observe(byId("more"));
  }

  #card(visit) {
    const card = fresh("visit");
    const [image, time, who, what] = card.firstElementChild.children;
    if (visit.has_portrait) image.src = address("portraits", visit.camera, visit.key);
    else image.replaceWith(withText("i", "No picture"));
    card.classList.toggle("clip", Boolean(visit.has_clip));
    time.textContent = exactClock(visit.time);
    who.textContent = [visit.label, visit.camera].filter(Boolean).join(", ");
    what.textContent = passes(visit);
    card.firstElementChild.onclick = () => this.play(visit);
    return card;
  }
}

const passes = (visit) => (visit.passes.length ? visit.passes : [{}]).map((pass) => described(pass, visit)).join("; ");

function described(pass, visit) {
  if (!pass.name) return visit.seconds ? `seen for ${duration(visit.seconds)}` : "seen";
  if ("seconds" in pass) return pass.seconds ? `${duration(pass.seconds)} in ${pass.name}` : `entered ${pass.name}`;
  const ways = ["in", "out"].filter((way) => pass[way]).map((way) => (pass[way] > 1 ? `${pass[way]}× ${way}` : way));
  return `${ways.join(" and ")} at ${pass.name}`;
}
