// The list of tasks, whoever submitted them, and the ways out of one.

import * as commands from "./commands.js";
import { button, byId, element, pill, showTab } from "./dom.js";
import { Listing } from "./listing.js";
import { blockersOf } from "./troubles.js";
import { duration, listed, timeOfDay } from "./words.js";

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
        const { ofTasks } = blockersOf(state.status);
        return tasks.map((task) => row(task, ofTasks.get(task.id), state, go));
      },
      nothing: () => (Object.values(wanted()).some(Boolean) ? "No task fits." : "No tasks yet."),
    });
    byId("task-filter").onsubmit = (event) => event.preventDefault();
    byId("task-filter").oninput = () => this.restart(TYPING_MILLISECONDS);
  }

  open({ search = "", state = "" } = {}) {
    [filter.search.value, filter.state.value] = [search, state];
    showTab("tasks");
    this.restart();
  }
}

function row(task, blocker, scene, go) {
  const { floor, status } = scene;
  const { id, state, stops, robot, priority, note, due, late, after } = task;
  const link = (name) => button(name, () => go.select({ robot: name }), "link");
  const route = stops.map(([, name]) => floor.placeOf(name)).join(" → ");
  const by = robot === null ? [] : [", by ", link(robot)];
  const hasForecast = OPEN.includes(state) && scene.last_step === null; // a replay has none
  const history = button("History", () => go.history({ task: id }), "link");
  return element(
    "li",
    { key: id },
    element("div", {}, element("b", {}, id), late && pill("late", "held"), pill(state, TONES[state])),
    element("p", {}, route, ...by, priority && `, priority ${priority}`),
    due !== null && element("p", { key: "due" }, `Due ${timeOfDay(due)}`),
    hasForecast && element("p", { key: "eta" }, etaOf(task)),
    after.length && element("p", { key: "after" }, `After ${listed(after)}`),
    element("p", { className: "muted" }, timesOf(task, status.clock)),
    element("div", { className: "links" }, history, ...actionsOf(task, route, scene)),
    element("p", { className: "muted", key: "note" }, note),
    blocker && element("p", { className: "bad" }, "Held up by ", link(blocker.name), `, which is ${blocker.state}.`),
  );
}

function etaOf({ eta }) {
  if (!eta) return "ETA not known while it is held up";
  return `ETA ${timeOfDay(eta.likely)} (80%: ${timeOfDay(eta.early)} to ${timeOfDay(eta.late)})`;
}

function timesOf({ state, times: { submitted, done } }, clock) {
  if (submitted === null) return "";
  const took = state === "done" && clock !== "lockstep" ? `, in ${duration(done - submitted)}` : "";
  return `Submitted ${timeOfDay(submitted)}${done === null ? "" : `, ${state} ${timeOfDay(done)}${took}`}`;
}

function actionsOf(task, route, scene) {
  const [{ id, state }, { held_tasks }] = [task, scene.status];
  if (state === "failed") return [commands.retryTask(id)];
  if (!OPEN.includes(state)) return [];
  return [
    commands.changeTask(task, scene),
    state !== "started" && commands.cancelTask(id, route),
    state !== "waiting" && commands.abortTask(id, route),
    (state === "started" || Object.hasOwn(held_tasks, id)) && commands.redirectTask(id),
  ];
}
