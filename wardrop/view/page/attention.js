// What needs a person, each with its reason and its remedy.

import { button, byId, count, element, fill, setText } from "./dom.js";
import { setEnabled } from "./operate.js";

const LISTED = 20;

const orRemove = (name) => `If it has been taken off the floor, run: wardrop remove ${name}`;
const ROBOT_TROUBLES = {
  lost: ["It is not where it may be.", (name) => `Drive it onto a free node. ${orRemove(name)}`],
  silent: ["It has stopped reporting.", (name) => `Check its power and network. ${orRemove(name)}`],
  halted: ["It says that it cannot drive.", () => "Clear its fault. It then goes on by itself."],
  stuck: ["It cannot reach its goal.", () => "Clear or reopen its way, or abort its task."],
  disabled: ["It gets no tasks.", () => "Take off any load, then enable it."],
};
const DEVICE_TROUBLES = {
  silent: ["It is not reporting.", "Check its controller and network."],
  stalled: ["It has not done what it was asked.", "See what holds it up."],
  offline: ["It says that it is offline.", "Put it back in service."],
  fire: ["It is in fire mode.", "Reset it once the alarm is over."],
  emergency: ["It is in emergency mode.", "Reset it once that is safe."],
};

let failuresSeen = 0;

/** `tasks` is the task list. */
export function showAttention({ floor, status }, tasks, onSelect) {
  const robots = Object.entries(ROBOT_TROUBLES).flatMap(([trouble, [reason, remedy]]) =>
    status.robots
      .filter((robot) => troubleOf(robot) === trouble)
      .map(({ name, note, enabled }) => ({
        title: button(name, () => onSelect({ robot: name }), "link"),
        trouble,
        reason: note || reason,
        remedy: remedy(name),
        actions: enabled ? [] : [button("Enable", () => setEnabled(name, true))],
      })),
  );
  const devices = status.devices
    .filter(({ state }) => state !== "normal")
    .map((device) => ({
      title: button(device.name, () => onSelect({ node: floor.nodeOf(device) }), "link"),
      trouble: device.state,
      reason: `${DEVICE_TROUBLES[device.state][0]} No robot is sent through it.`,
      remedy: DEVICE_TROUBLES[device.state][1],
    }));
  const held = Object.entries(status.held_tasks).map(([id, reason]) => ({
    title: button(id, () => tasks.open({ search: id }), "link"),
    trouble: "held up",
    reason,
    remedy: "Put its station right, or redirect or abort it.",
  }));
  const all = [...devices, ...robots, ...held, ...failures(status.figures.tasks.failed, tasks)];
  byId("attention").hidden = !all.length;
  const more = all.length > LISTED ? `, the first ${LISTED} of ${count(all.length)}` : "";
  setText("attention-title", `Needs a person${more}`);
  fill(byId("troubles"), all.slice(0, LISTED).map(row));
}

export const troubleOf = ({ state, enabled }) =>
  state in ROBOT_TROUBLES ? state : enabled ? null : "disabled";

function failures(failed, tasks) {
  failuresSeen = Math.min(failuresSeen, failed);
  const fresh = failed - failuresSeen;
  if (!fresh) return [];
  return [
    {
      title: `${count(fresh)} task${fresh === 1 ? "" : "s"}`,
      trouble: "failed",
      reason: "A failed task is not tried again.",
      remedy: "See why, find the goods, and submit a new task.",
      actions: [
        button("Show", () => tasks.open({ state: "failed" })),
        button("Dismiss", () => (failuresSeen = failed)),
      ],
    },
  ];
}

const row = ({ title, trouble, reason, remedy, actions = [] }) =>
  element(
    "li",
    {},
    element("div", {}, title, element("span", { className: "pill bad" }, trouble)),
    element("p", {}, reason),
    element("p", { className: "muted" }, remedy),
    element("div", { className: "actions live" }, ...actions),
  );
