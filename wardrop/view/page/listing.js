// A list that the server gives, which is asked for again and again while it is in sight.

import { steadily } from "./actions.js";
import { byId, fill, setText, sleep } from "./dom.js";
import { query, request } from "./server.js";
import { timeOfDay } from "./words.js";

const PAGE = 50;
const POLL_MILLISECONDS = 2000;
const SLOW_POLLS = 5; // a search or a long list is repeated only every so many polls

export class Listing {
  #limit = PAGE;
  #asked = 0;
  #pause;
  #shownAt = null;
  #hasFailed = false;
  #state;
  #kind;

  /** `kind` has the panel's `name`, the `path` and `fields` to ask, and how to show the answer. */
  constructor(state, kind) {
    [this.#state, this.#kind] = [state, kind];
    this.#part("more").onclick = () => {
      this.#limit = Math.min(2 * this.#limit, kind.most);
      this.refresh();
    };
    for (const id of ["seek", "moment"]) byId(id).addEventListener("change", () => this.refresh());
    addEventListener("commanded", () => this.refresh());
    this.#poll();
  }

  /** After a change of what is asked for. Only the asking waits, or it could undo a "Show more". */
  restart(milliseconds = 0) {
    this.#limit = PAGE;
    clearTimeout(this.#pause);
    this.#pause = setTimeout(() => this.refresh(), milliseconds);
  }

  async refresh() {
    const { name, list, path, fields, rows, nothing, most } = this.#kind;
    if (byId(name).hidden || !this.#state.status) return;
    const turn = ++this.#asked;
    const { answer } = await request("GET", `${path}?${query({ ...fields(), limit: this.#limit })}`);
    if (turn !== this.#asked) return;
    this.#hasFailed = !answer;
    steadily(() => {
      this.showAge();
      if (!answer) return;
      const made = rows(answer);
      this.#shownAt = Date.now() / 1000;
      fill(byId(list), made);
      this.#part("more").hidden = made.length < this.#limit || this.#limit === most;
      setText(`no-${name}`, made.length ? "" : nothing());
    });
  }

  /** A list that cannot be renewed must not look live. */
  showAge() {
    const isStale = this.#hasFailed || !this.#state.connected;
    byId(this.#kind.name).classList.toggle("stale", isStale);
    const age = this.#shownAt ? `This is the list as it stood at ${timeOfDay(this.#shownAt)}.` : "";
    setText(`stale-${this.#kind.name}`, isStale ? `No word from the planner. ${age}` : "");
  }

  #part(role) {
    return byId(`${role}-${this.#kind.name}`);
  }

  async #poll() {
    for (let polls = 0; ; ) {
      if (this.#state.connected && !document.hidden) {
        const isSlowTurn = polls++ % SLOW_POLLS === 0;
        const isCheap = !this.#kind.fields().search && this.#limit === PAGE;
        if (isCheap || isSlowTurn || this.#hasFailed) await this.refresh();
      }
      await sleep(polls ? POLL_MILLISECONDS : 100);
    }
  }
}
