// The list of tasks, whoever submitted them, and the ways out of one.

import * as commands from "./commands.js";
import { button, byId, element, pill, showTab } from "./dom.js";
import { Listing } from "./listing.js";
import { blockersOf } from "./troubles.js";
import { duration, timeOfDay } from "./words.js";

const MAX_LISTED = 10_000;
const TYPING_MILLISECONDS = 250;
const TONES = { started: "busy", assigned: "busy", done: "good", failed: "bad" };
const OPEN = ["waiting", "assigned", "started"];

const filter = byId("task-filter").elements;

export class TaskList extends Listing {
  constructor(state, go) {
    const wanted = () => ({ search: filter.search.value.trim(), state: filter.state.value });
    super(state, {
      name: "tasks",
      list: "task-list",
      path: "tasks",
      most: MAX_LISTED,
      fields: () => ({ ...wanted(), step: go.step() }),
      rows: ({ tasks }) => {
        const blockers = blockersOf(state.status);
        const byTask = new Map([...blockers].map(([robot, blocker]) => [robot.task, blocker]));
        return tasks.map((task) => row(task, byTask.get(task.id), state, go));
      },
      nothing: () => (Object.values(wanted()).some(Boolean) ? "No task fits." : "No tasks yet."),
    });
    let typing;
    byId("task-filter").onsubmit = (event) => event.preventDefault();
    byId("task-filter").oninput = () => {
      clearTimeout(typing);
      typing = setTimeout(() => this.restart(), TYPING_MILLISECONDS);
    };
  }

  open({ search = "", state = "" } = {}) {
    [filter.search.value, filter.state.value] = [search, state];
    showTab("tasks");
    this.restart();
  }
}

function row(task, blocker, { floor, status }, go) {
  const { id, state, stops, robot, priority, note } = task;
  const link = (name) => button(name, () => go.select({ robot: name }), "link");
  const route = stops.map(([, name]) => floor.placeOf(name)).join(" → ");
  const by = robot === null ? [] : [", by ", link(robot)];
  const history = button("History", () => go.history({ task: id }), "link");
  return element(
    "li",
    { key: id },
    element("div", {}, element("b", {}, id), pill(state, TONES[state])),
    element("p", {}, route, ...by, priority && `, priority ${priority}`),
    element("p", { className: "muted" }, timesOf(task, status.clock)),
    element("div", { className: "links" }, history, ...actionsOf(task, route, status)),
    element("p", { className: "muted", key: "note" }, note),
    blocker && element("p", { className: "bad" }, "Held up by ", link(blocker.name), `, which is ${blocker.state}.`),
  );
}

function timesOf({ state, times: { submitted, done } }, clock) {
  if (submitted === null) return "";
  const took = state === "done" && clock !== "lockstep" ? `, in ${duration(done - submitted)}` : "";
  return `Submitted ${timeOfDay(submitted)}${done === null ? "" : `, ${state} ${timeOfDay(done)}${took}`}`;
}

function actionsOf({ id, state }, route, { held_tasks }) {
  if (!OPEN.includes(state)) return [];
  return [
    state !== "started" && commands.cancelTask(id, route),
    state !== "waiting" && commands.abortTask(id, route),
    (state === "started" || Object.hasOwn(held_tasks, id)) && commands.redirectTask(id),
  ];
}
