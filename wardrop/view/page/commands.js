// Everything that the page can ask of the planner, as a button. One that the token lacks is null.

import { action } from "./actions.js";
import { call } from "./server.js";
import { askForTerms } from "./terms.js";

let rights = [];

export const may = (right) => rights.includes(right);

export function setRights(given) {
  rights = given;
}

/** `send` gives the call to make, or nothing if the person thinks better of it. */
function command(right, label, what, send, options) {
  if (!may(right)) return null;
  const run = async () => {
    const request = await send();
    if (!request) return;
    await call(...request);
    dispatchEvent(new Event("commanded"));
  };
  return action(label, what, run, options);
}

export const pauseFleet = (paused) =>
  command(
    "operate",
    paused ? "Pause the fleet" : "Resume the fleet",
    ["pause", paused],
    () => ["PUT", "paused", { paused }],
    { id: "pause" },
  );

export const setAlarm = (on) =>
  command("operate", on ? "Alarm" : "End alarm", ["alarm", on], () => ["PUT", "alarm", { on }], {
    id: "alarm",
    question: on
      ? "Raise the alarm? Robots get clear and wait. This is no emergency stop."
      : "End the alarm? Robots go back to work at once.",
  });

const direct = (label, what, robot, fields = () => ({})) =>
  command("operate", label, [what, robot], () => {
    const given = fields();
    return given && ["POST", `robots/${what}`, { robot, ...given }];
  });

export const holdRobot = (robot) => direct("Hold", "hold", robot);
export const chargeRobot = (robot) => direct("Charge now", "charge", robot);
export const resumeRobot = (robot) => direct("Resume", "resume", robot);

export const sendRobot = (robot) =>
  direct("Send", "send", robot, () => {
    const place = prompt(`Where is ${robot} to go? It waits there until you resume it.`)?.trim();
    return place && { place };
  });

export const setClosure = (label, closure, closed) =>
  command("operate", label, ["close", closure, closed], () => [
    "PUT",
    "closures",
    { ...closure, closed },
  ]);

export const setEnabled = (robot, enabled) =>
  command("operate", enabled ? "Enable" : "Disable", ["enable", robot, enabled], () => [
    "PUT",
    "enabled",
    { robot, enabled },
  ]);

export function removeRobot({ name, task }) {
  const fate = task === null ? "" : ` Its task ${task} fails if it may have the load.`;
  const question =
    `Remove ${name}? Do this only once it is off the floor:` +
    ` other robots will drive through where it stood.${fate}`;
  const send = () => ["DELETE", `robots/${encodeURIComponent(name)}`];
  return command("operate", "Remove", ["remove", name], send, { question });
}

/** `route` says where the task goes, so that it is known by more than its id. */
const named = (id, route) => (route ? `${id} (${route})` : id);

export const cancelTask = (id, route) =>
  command("submit", "Cancel", ["cancel", id], () => ["DELETE", `tasks/${encodeURIComponent(id)}`], {
    question: `Cancel ${named(id, route)}? This cannot be undone.`,
  });

export const abortTask = (id, route) =>
  command("operate", "Abort", ["abort", id], () => ["POST", "tasks/abort", { task: id }], {
    question: `Abort ${named(id, route)}? A robot that may have its load is disabled until you enable it.`,
  });

const retry = (id) => () => ["POST", "tasks/retry", { task: id }];

export const retryTask = (id, label = "Retry") =>
  command("submit", label, ["retry", id], retry(id), {
    question: `Retry ${id}? Its goods must be where they are to be picked up.`,
  });

export const insistOn = (id) =>
  command("submit", "Retry", ["insist", id], retry(id), {
    question: `Let ${id} go on, in spite of what holds it up?`,
  });

export const changeTask = (task, state) =>
  command("submit", "Change", ["change", task.id], async () => {
    const changes = await askForTerms(task, state);
    return changes && ["POST", "tasks/change", { task: task.id, ...changes }];
  });

export const redirectTask = (id) =>
  command("submit", "Redirect", ["redirect", id], () => {
    const drop = prompt(`Where is ${id} to be dropped?`)?.trim();
    return drop && ["POST", "tasks/redirect", { task: id, drop }];
  });
