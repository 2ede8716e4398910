// What changes the fleet: pausing, closing and submitting tasks.

import { button, byId, element, fill, setText, showTab } from "./dom.js";
import { call } from "./server.js";

const CLOSURES_LISTED = 50;

const form = byId("task");
let attempt = null; // a task that got no answer keeps its id, so that a retry cannot double it

export const setClosure = (closure, closed) => call("PUT", "closures", { ...closure, closed });
export const setEnabled = (robot, enabled) => call("PUT", "enabled", { robot, enabled });

export function useInTask(field, node) {
  form.elements[field].value = node;
  showTab("tasks");
}

export function showControls({ floor, status, connected }) {
  setText("pause", status.paused ? "Resume the fleet" : "Pause the fleet");
  byId("pause").disabled = !connected;
  byId("pause").onclick = () => call("PUT", "paused", { paused: !status.paused });
  byId("closed").hidden = !status.closures.length;
  const rows = status.closures.slice(-CLOSURES_LISTED).map((each) => closureRow(each, floor));
  fill(byId("closures"), rows);
}

export function startTaskForm(onSubmitted) {
  form.onsubmit = (event) => {
    event.preventDefault();
    submitTask(onSubmitted);
  };
}

function closureRow(closure, floor) {
  const ends = [closure.node, closure.to].filter((name) => name !== null);
  const place = ends.map((name) => floor.placeOf(name)).join(" ↔ ");
  const text = closure.robot === null ? place : `${place}, for ${closure.robot}`;
  return element(
    "li",
    {},
    text,
    button("Reopen", () => setClosure(closure, false), "link"),
  );
}

async function submitTask(onSubmitted) {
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
  onSubmitted();
}

function newId() {
  const bytes = crypto.getRandomValues(new Uint8Array(5));
  return `view-${Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("")}`;
}
