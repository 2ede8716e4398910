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
  held = []; // started tasks that may never end unless somebody steps in
  #filter = byId("task-filter").elements;
  #limit = PAGE;
  #asked = 0;
  #typing;
  #state;
  #onSelect;

  constructor(state, onSelect) {
    [this.#state, this.#onSelect] = [state, onSelect];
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
    const tasks = await list({ search, state, limit: this.#limit });
    if (!tasks || !this.#state.floor || turn !== this.#asked) return;
    fill(
      byId("task-list"),
      tasks.map((task) => this.#row(task)),
    );
    byId("more-tasks").hidden = tasks.length < this.#limit || this.#limit === MAX_LISTED;
    setText("no-tasks", tasks.length ? "" : search || state ? "No task fits." : "No tasks yet.");
  }

  async #poll() {
    for (let polls = 0; ; ) {
      const { connected, last_step } = this.#state;
      if (connected && last_step === null && !document.hidden) {
        const isSlowTurn = polls++ % SLOW_POLLS === 0;
        const isCheap = !this.#filter.search.value.trim() && this.#limit === PAGE;
        if (!byId("tasks").hidden && (isCheap || isSlowTurn)) await this.refresh();
        if (isSlowTurn) await this.#findHeld();
      }
      await new Promise((wake) => setTimeout(wake, polls ? POLL_MILLISECONDS : 100));
    }
  }

  /** The planner's note on such a task offers to abort it. */
  async #findHeld() {
    const found = await list({ state: "started", search: "abort" });
    this.held = found?.filter(({ note }) => note.includes("abort")) ?? this.held;
  }

  #row(task) {
    const { id, state, stops, robot, priority, note, times } = task;
    const pill = element("span", { className: `pill ${TONES[state] ?? ""}` }, state);
    const { floor } = this.#state;
    const places = stops.map(([, name]) => floor.called(floor.numbers.get(name)) ?? name);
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
      await Promise.all([this.refresh(), this.#findHeld()]);
    };
    const warning = `Abort ${id}? A robot that may have its load is disabled until you enable it.`;
    const abort = () => confirm(warning) && act("POST", "tasks/abort", { task: id });
    const cancel = () => act("DELETE", `tasks/${encodeURIComponent(id)}`);
    const redirect = () => {
      const drop = prompt(`Where is ${id} to be dropped?`)?.trim();
      if (drop) act("POST", "tasks/redirect", { task: id, drop });
    };
    if (!OPEN.includes(state)) return [];
    return [
      state === "started" ? button("Redirect", redirect, "link") : button("Cancel", cancel, "link"),
      ...(state === "waiting" ? [] : [button("Abort", abort, "link")]),
    ];
  }
}

async function list(filter) {
  const query = new URLSearchParams(Object.entries(filter).filter(([, value]) => value));
  return (await call("GET", `tasks?${query}`, undefined, { quiet: true }))?.tasks;
}
