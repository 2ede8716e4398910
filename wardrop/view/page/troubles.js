// What needs a person: each a card with its reason, a remedy that fits, and the buttons for that.

import * as commands from "./commands.js";
import { button } from "./dom.js";
import { troublesOf } from "./robots.js";
import { count, counted, sentence } from "./words.js";

const NAMES_LISTED = 3;

// Robots in these states stay where they are, and keep their space.
const OUT_OF_SERVICE = {
  lost: ["It is not where it may be.", "Drive it onto a free node."],
  silent: ["It has stopped reporting.", "Check its power and network."],
  halted: ["It cannot drive.", "Clear its fault, and it goes on by itself."],
};
const DEVICE_TROUBLES = {
  silent: ["It is not reporting.", "Check its controller and network."],
  stalled: ["It has not done what it was asked.", "See what holds it up."],
  offline: ["It says that it is offline.", "Put it back in service."],
  fire: ["It is in fire mode.", "Reset it once the alarm is over."],
  emergency: ["It is in emergency mode.", "Reset it once that is safe."],
};

export const isOutOfService = ({ state }) => state in OUT_OF_SERVICE;

let failuresSeen = 0;

/** The most pressing first. `go` leads to the other parts of the page. */
export function troubles(state, go) {
  const { status } = state;
  const scene = { ...state, go, blockers: blockersOf(status) };
  const rank = ({ state }) => (state in OUT_OF_SERVICE ? 0 : state === "stuck" ? 1 : 2);
  const robots = status.robots.filter((robot) => troublesOf(robot).length);
  const [urgent, disabled] = [(r) => rank(r) < 2, (r) => rank(r) === 2].map((fits) =>
    robots.filter(fits).sort((a, b) => rank(a) - rank(b)),
  );
  return [
    ...status.devices.filter(({ state }) => state !== "normal").map((d) => deviceCard(d, scene)),
    ...urgent.map((robot) => robotCard(robot, scene)),
    ...Object.entries(status.held_tasks).map(([id, reason]) => heldCard(id, reason, scene)),
    ...webhookCards(scene),
    ...failureCards(scene),
    ...disabled.map((robot) => robotCard(robot, scene)),
  ];
}

/** For each robot that is held up by one that is out of service, that one. */
export function blockersOf({ robots }) {
  const byName = new Map(robots.map((robot) => [robot.name, robot]));
  const out = robots.filter(isOutOfService);
  const onNode = new Map(out.flatMap((robot) => robot.released.map((node) => [node, robot])));
  const blockerOf = (robot) => {
    const seen = new Set();
    for (let each = robot; each && !seen.has(each); each = byName.get(each.waits_for)) {
      seen.add(each);
      const blocker = isOutOfService(each) ? each : onNode.get(each.goal);
      if (blocker) return blocker;
    }
  };
  const pairs = out.length ? robots.map((robot) => [robot, blockerOf(robot)]) : [];
  return new Map(pairs.filter(([robot, blocker]) => blocker && blocker !== robot));
}

function listed(names) {
  const more = names.length - NAMES_LISTED;
  return names.slice(0, NAMES_LISTED).join(", ") + (more > 0 ? ` and ${count(more)} more` : "");
}

const deviceCard = ({ name, state }, { go }) => ({
  key: `device ${name}`,
  title: button(name, () => go.select({ shared: name }), "link"),
  pills: [state],
  reason: `${DEVICE_TROUBLES[state][0]} No robot is sent through it.`,
  remedy: DEVICE_TROUBLES[state][1],
});

function robotCard(robot, scene) {
  const { name, state, enabled } = robot;
  const describe = state in OUT_OF_SERVICE ? outOfService : state === "stuck" ? stuck : disabled;
  const { actions = [], ...words } = describe(robot, scene);
  return {
    key: `robot ${name}`,
    title: button(name, () => scene.go.select({ robot: name }), "link"),
    pills: troublesOf(robot),
    ...words,
    actions: [...actions, !enabled && commands.setEnabled(name, true)],
  };
}

function outOfService(robot, { floor, blockers }) {
  const [reason, remedy] = OUT_OF_SERVICE[robot.state];
  const held = [...blockers].filter(([, blocker]) => blocker === robot).map(([each]) => each);
  const names = held.map(({ name, task }) => (task === null ? name : `${name} (task ${task})`));
  const facts = [
    reason,
    sentence(robot.note),
    robot.released.length && `It was last at ${floor.placeOf(robot.released[0])}.`,
    robot.task !== null && `It has task ${robot.task}.`,
    names.length && `It holds up ${listed(names)}.`,
  ];
  return {
    reason: facts.filter(Boolean).join(" "),
    remedy: `${remedy} Or take it off the floor, and then remove it to free its space.`,
    actions: [commands.removeRobot(robot)],
  };
}

function stuck(robot, { floor, status, blockers }) {
  const { name, note, task, goal, loaded } = robot;
  const blocker = blockers.get(robot);
  const closures = status.closures.filter((closure) => [null, name].includes(closure.robot));
  const shut = closures.find(({ node, to }) => node === goal && to === null);
  const [cause, remedy] = blocker
    ? [`${blocker.name} is ${blocker.state}, and in its way.`, `See to ${blocker.name}`]
    : ["", shut ? "Reopen its goal" : closures.length ? "Reopen what is closed on its way" : "Clear its way"];
  const wayOut = task === null ? "" : `, or ${loaded ? "redirect or " : ""}abort its task ${task}`;
  return {
    reason: `${sentence(note) || "It cannot reach its goal."} ${cause}`,
    remedy: `${remedy}${wayOut}.`,
    actions: [
      shut && commands.setClosure(`Reopen ${floor.placeOf(goal)}`, shut, false),
      task !== null && loaded && commands.redirectTask(task),
      task !== null && commands.abortTask(task),
    ],
  };
}

function disabled({ note, task, loaded }) {
  const reason = sentence(note) || "It gets no tasks.";
  if (task !== null) {
    return { reason: `${reason} It is finishing task ${task}.`, remedy: "Enable it to give it more." };
  }
  const mayCarry = loaded || /\bload\b/.test(note);
  return { reason, remedy: mayCarry ? "Take off any load, then enable it." : "Enable it to give it work." };
}

function heldCard(id, reason, { status, go }) {
  const robot = status.robots.find(({ task }) => task === id);
  return {
    key: `task ${id}`,
    title: button(id, () => go.tasks({ search: id }), "link"),
    pills: ["held up"],
    reason: sentence(reason),
    remedy: `Put that right, or redirect or ${robot ? "abort" : "cancel"} it.`,
    actions: [commands.redirectTask(id), robot ? commands.abortTask(id) : commands.cancelTask(id)],
  };
}

function webhookCards({ webhook }) {
  if (!webhook?.trouble) return [];
  return [
    {
      key: "webhook",
      title: `Webhook to ${webhook.receiver}`,
      pills: ["failing"],
      reason: `${sentence(webhook.trouble)} Waiting to be sent: ${counted(webhook.waiting, "event")}.`,
      remedy: "Put the receiver right. What is waiting is then sent by itself, in order.",
    },
  ];
}

function failureCards({ status, go }) {
  const { failed } = status.figures.tasks;
  failuresSeen = Math.min(failuresSeen, failed);
  if (failed === failuresSeen) return [];
  const dismiss = () => {
    failuresSeen = failed;
    go.refresh();
  };
  return [
    {
      key: "failures",
      title: counted(failed - failuresSeen, "task"),
      pills: ["failed"],
      reason: "A failed task is not tried again by itself.",
      remedy: "See why, find the goods, and submit a new task.",
      actions: [button("Show", () => go.tasks({ state: "failed" })), button("Dismiss", dismiss)],
    },
  ];
}
