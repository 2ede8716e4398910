// The list of tasks, whoever submitted them, and the ways out of one.

import { button, byId, duration, element, fill, setText, showTab } from "./dom.js";
import { call } from "./server.js";

const PAGE = 50;
const MAX_LISTED = 10_000;
const TYPING_MILLISECONDS = 250;
const POLL_MILLISECONDS = 2000;
const SLOW_POLLS = 5; // a search reads many tasks, and so is repeated only every so many polls
const TONES = { started: "busy", assigned: "busy", done: "good", failed: "bad" };
const OPEN = ["waiting", "assigned", "started"];

export class TaskList {
  #filter = byId("task-filter").elements;
  #limit = PAGE;
  #asked = 0;
  #typing;
  #state;
  #timeline;
  #onSelect;

  constructor(state, timeline, onSelect) {
    [this.#state, this.#timeline, this.#onSelect] = [state, timeline, onSelect];
    byId("seek").addEventListener("change", () => this.refresh());
    byId("task-filter").onsubmit = (event) => event.preventDefault();
    byId("task-filter").oninput = () => {
      this.#limit = PAGE;
      clearTimeout(this.#typing);
      this.#typing = setTimeout(() => this.refresh(), TYPING_MILLISECONDS);
    };
    byId("more-tasks").onclick = () => {
      this.#limit = Math.min(2 * this.#limit, MAX_LISTED);
      this.refresh();
    };
    this.#poll();
  }

  open({ search = "", state = "" } = {}) {
    [this.#filter.search.value, this.#filter.state.value] = [search, state];
    showTab("tasks");
    this.refresh();
  }

  async refresh() {
    const [search, state] = [this.#filter.search.value.trim(), this.#filter.state.value];
    const turn = ++this.#asked;
    const step = this.#isReplay() ? this.#timeline.step : null;
    const tasks = await list({ search, state, limit: this.#limit, step });
    if (!tasks || !this.#state.floor || turn !== this.#asked) return;
    fill(
      byId("task-list"),
      tasks.map((task) => this.#row(task)),
    );
    byId("more-tasks").hidden = tasks.length < this.#limit || this.#limit === MAX_LISTED;
    setText("no-tasks", tasks.length ? "" : search || state ? "No task fits." : "No tasks yet.");
  }

  #isReplay() {
    return this.#state.last_step !== null;
  }

  async #poll() {
    for (let polls = 0; ; ) {
      if (this.#state.connected && !document.hidden) {
        const isSlowTurn = polls++ % SLOW_POLLS === 0;
        const isCheap = !this.#filter.search.value.trim() && this.#limit === PAGE;
        if (!byId("tasks").hidden && (isCheap || isSlowTurn)) await this.refresh();
      }
      await new Promise((wake) => setTimeout(wake, polls ? POLL_MILLISECONDS : 100));
    }
  }

  #row(task) {
    const { id, state, stops, robot, priority, note, times } = task;
    const pill = element("span", { className: `pill ${TONES[state] ?? ""}` }, state);
    const places = stops.map(([, name]) => this.#state.floor.placeOf(name));
    const route = element("p", {}, places.join(" → "));
    if (robot !== null)
      route.append(
        ", by ",
        button(robot, () => this.#onSelect({ robot }), "link"),
      );
    if (priority) route.append(`, priority ${priority}`);
    if (state === "done" && times.submitted !== null && this.#state.status.clock !== "lockstep")
      route.append(`, in ${duration(times.done - times.submitted)}`);
    const head = element("div", {}, element("b", {}, id), ...this.#actions(task), pill);
    return element("li", {}, head, route, element("p", { className: "muted" }, note));
  }

  #actions({ id, state }) {
    const act = async (...request) => {
      await call(...request);
      await this.refresh();
    };
    const held = this.#state.status.held_tasks;
    const warning = `Abort ${id}? A robot that may have its load is disabled until you enable it.`;
    const abort = () => confirm(warning) && act("POST", "tasks/abort", { task: id });
    const cancel = () => act("DELETE", `tasks/${encodeURIComponent(id)}`);
    const redirect = () => {
      const drop = prompt(`Where is ${id} to be dropped?`)?.trim();
      if (drop) act("POST", "tasks/redirect", { task: id, drop });
    };
    if (!OPEN.includes(state) || this.#isReplay()) return [];
    return [
      ...(state === "started" || Object.hasOwn(held, id) ? [button("Redirect", redirect, "link")] : []),
      ...(state === "started" ? [] : [button("Cancel", cancel, "link")]),
      ...(state === "waiting" ? [] : [button("Abort", abort, "link")]),
    ];
  }
}

async function list(filter) {
  const query = new URLSearchParams(Object.entries(filter).filter(([, value]) => value));
  return (await call("GET", `tasks?${query}`, undefined, { quiet: true }))?.tasks;
}
