// A task's priority and due time, as a person gives them.

import { byId, setText } from "./dom.js";
import { request } from "./server.js";
import { isWallTime, readTime, timeOfDay } from "./words.js";

export const DUE_HINT = "Give a due time such as 14:30, 2030-01-31 06:00 or in 20 min.";

/** On the planner's clock. Null if nothing is typed, and NaN if it is no time. */
export async function readDue(typed, state) {
  if (!typed.trim()) return null;
  // Only an event's time tells a simulation's clock from the wall's.
  const last = (await request("GET", "events?limit=1")).answer?.events[0];
  const { step, step_seconds } = state.status;
  return readTime(typed, !last || isWallTime(last.time) ? Date.now() / 1000 : step * step_seconds);
}

/** Resolves to the fields that the person has changed, or to null if there are none. */
export function askForTerms(task, state) {
  const dialog = byId("terms");
  const form = dialog.querySelector("form");
  const { priority, due } = form.elements;
  const shown = task.due === null ? "" : timeOfDay(task.due);
  [priority.value, due.value] = [task.priority, shown];
  setText("terms-title", `Change ${task.id}`);
  setText("terms-fault", "");
  let changes = {};
  form.onsubmit = async (event) => {
    event.preventDefault();
    const wanted = {};
    if (priority.valueAsNumber !== task.priority) wanted.priority = priority.valueAsNumber;
    if (due.value !== shown) wanted.due = await readDue(due.value, state);
    if (Number.isNaN(wanted.due)) return setText("terms-fault", DUE_HINT);
    changes = wanted;
    dialog.close();
  };
  // The second click of a double click may land on the dialog that the first one opened.
  dialog.onclick = (event) => {
    if (event.detail > 1) event.preventDefault();
    else if (event.target === byId("terms-close")) dialog.close();
  };
  dialog.showModal();
  return new Promise((done) => (dialog.onclose = () => done(Object.keys(changes).length ? changes : null)));
}
