// What changes the fleet: pausing, closing and submitting tasks.

import { button, byId, element, fill, setText } from "./dom.js";
import { call } from "./server.js";

const TASKS_LISTED = 5;
const CLOSURES_LISTED = 50;
const POLL_MILLISECONDS = 1000;
const ENDED = { done: "good", failed: "bad", cancelled: "" };

const form = byId("task");
let submitted = []; // from this page, the newest first
let attempt = null; // a task that got no answer keeps its id, so that a retry cannot double it

export const setClosure = (closure, closed) => call("PUT", "closures", { ...closure, closed });

export function useInTask(field, node) {
  form.elements[field].value = node;
}

export function showControls({ status, connected }) {
  setText("pause", status.paused ? "Resume the fleet" : "Pause the fleet");
  byId("pause").disabled = !connected;
  byId("pause").onclick = () => call("PUT", "paused", { paused: !status.paused });
  byId("closed").hidden = !status.closures.length;
  fill(byId("closures"), status.closures.slice(-CLOSURES_LISTED).map(closureRow));
}

export function startTaskForm() {
  form.onsubmit = (event) => {
    event.preventDefault();
    submitTask();
  };
  followTasks();
}

function closureRow(closure) {
  const place = closure.to === null ? closure.node : `${closure.node} ↔ ${closure.to}`;
  const text = closure.robot === null ? place : `${place}, for ${closure.robot}`;
  return element(
    "li",
    {},
    text,
    button("Reopen", () => setClosure(closure, false), "link"),
  );
}

async function submitTask() {
  const { pick, drop, priority } = form.elements;
  const wanted = {
    pick: pick.value.trim(),
    drop: drop.value.trim(),
    priority: priority.valueAsNumber,
  };
  const content = JSON.stringify(wanted);
  if (attempt?.content !== content) attempt = { content, id: newId() };
  const task = await call("POST", "tasks", { id: attempt.id, ...wanted });
  if (!task) return;
  attempt = null;
  submitted = [task, ...submitted.filter(({ id }) => id !== task.id)].slice(0, TASKS_LISTED);
  showTasks();
}

function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(5));
  return `view-${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}

async function followTasks() {
  for (const task of submitted.filter(({ state }) => !(state in ENDED))) {
    Object.assign(task, await call("GET", `tasks/${task.id}`, undefined, { quiet: true }));
  }
  showTasks();
  setTimeout(followTasks, POLL_MILLISECONDS);
}

function showTasks() {
  const row = ({ id, stops, state, robot }) => {
    const route =
      stops.map(([, node]) => node).join(" → ") + (robot === null ? "" : `, by ${robot}`);
    const fate = element("span", { className: `pill ${ENDED[state] ?? ""}` }, state);
    return element("li", { title: id }, route, fate);
  };
  fill(byId("submitted"), submitted.map(row));
}
