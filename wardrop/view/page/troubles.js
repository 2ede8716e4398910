// What needs a person: each a card with its reason, a remedy that fits, and the buttons for that.

import { alarmCards } from "./alarm.js";
import * as commands from "./commands.js";
import { button } from "./dom.js";
import { troublesOf } from "./robots.js";
import { counted, duration, listed, sentence } from "./words.js";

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
  const robots = status.robots.filter((robot) => troublesOf(robot).length);
  const cardsOf = (...kinds) =>
    kinds.flatMap((kind) => robots.filter((r) => kindOf(r) === kind).map((r) => robotCard(r, scene)));
  // A task that a robot holds up is on that robot's card.
  const told = new Set(robots.filter((r) => isOutOfService(r) || r.hangs).map(({ name }) => name));
  const holds = Object.keys(status.held_tasks)
    .map((task) => status.holds.find((hold) => hold.task === task) ?? { task })
    .filter(({ cause, robot }) => !(["robot", "blocked", "hangs"].includes(cause) && told.has(robot)));
  return [
    ...alarmCards(scene),
    ...status.devices.filter(({ state }) => state !== "normal").map((d) => deviceCard(d, scene)),
    ...cardsOf(outOfService, hanging, stuck, unloading, joining, flat),
    ...holds.map((hold) => heldCard(hold, scene)),
    ...webhookCards(scene),
    ...failureCards(scene),
    ...cardsOf(kept, disabled),
  ];
}

function kindOf(robot) {
  if (isOutOfService(robot)) return outOfService;
  if (robot.hangs) return hanging;
  if (robot.state === "stuck") return stuck;
  if (robot.must_unload) return unloading;
  if (robot.cannot_charge) return flat;
  if (["hold", "send"].includes(robot.by_hand)) return kept;
  return robot.enabled ? joining : disabled;
}

/** The robots out of service that hold up others, also through a queue: by robot, and by task. */
export function blockersOf({ robots, holds }) {
  const byName = new Map(robots.map((robot) => [robot.name, robot]));
  const [ofRobots, ofTasks] = [new Map(), new Map()];
  for (const robot of robots.some(isOutOfService) ? robots : []) {
    const [seen, ahead] = [new Set(), (each) => byName.get(each.blocked_by ?? each.waits_for)];
    let each = robot;
    for (; each && !isOutOfService(each) && !seen.has(each); each = ahead(each)) seen.add(each);
    if (!each || each === robot || !isOutOfService(each)) continue;
    ofRobots.set(robot.name, each);
    if (robot.task !== null) ofTasks.set(robot.task, each);
  }
  for (const { task, cause, robot } of holds) {
    if (cause === "blocked" && byName.has(robot)) ofTasks.set(task, byName.get(robot));
  }
  return { ofRobots, ofTasks };
}

const deviceCard = ({ name, state }, { go }) => ({
  key: `device ${name}`,
  title: button(name, () => go.select({ shared: name }), "link"),
  pills: [state],
  reason: `${DEVICE_TROUBLES[state][0]} No robot is sent through it.`,
  remedy: DEVICE_TROUBLES[state][1],
});

function robotCard(robot, scene) {
  const { name, enabled } = robot;
  const { facts, remedy, actions = [] } = kindOf(robot)(robot, scene);
  return {
    key: `robot ${name}`,
    title: button(name, () => scene.go.select({ robot: name }), "link"),
    pills: troublesOf(robot),
    reason: facts.filter(Boolean).join(" "),
    remedy,
    actions: [...actions, robot.by_hand && commands.resumeRobot(name), !enabled && commands.setEnabled(name, true)],
  };
}

function outOfService(robot, { floor, blockers }) {
  const [reason, remedy] = OUT_OF_SERVICE[robot.state];
  const heldBy = (held) => [...held.keys()].filter((name) => held.get(name) === robot);
  const [robots, tasks] = [blockers.ofRobots, blockers.ofTasks].map(heldBy);
  const held = [robots.length && listed(robots), tasks.length && `task ${listed(tasks)}`];
  return {
    facts: [
      robot.silent_seconds ? `It has not reported for ${duration(robot.silent_seconds)}.` : reason,
      sentence(robot.note),
      robot.released.length && `It was last at ${floor.placeOf(robot.released[0])}.`,
      robot.task !== null && !robot.note.includes(robot.task) && `It has task ${robot.task}.`,
      held.some(Boolean) && `It holds up ${held.filter(Boolean).join(", and ")}.`,
    ],
    remedy: `${remedy} Or take it off the floor, and then remove it to free its space.`,
    actions: [commands.removeRobot(robot)],
  };
}

/** The planner takes back no stop, so a robot still hangs in that of an aborted task. */
function hanging({ name, note, task, step, released, enabled }, { floor }) {
  const facts = [sentence(note), `It is at ${floor.placeOf(released[0])}.`];
  if (task !== null) {
    const remedy = `See what holds up its ${step ?? "stop"}, or abort its task ${task}.`;
    return { facts, remedy, actions: [commands.abortTask(task)] };
  }
  const remedy = "Take off any load, then enable it, and it gives up its stop.";
  return { facts, remedy, actions: [enabled && commands.setEnabled(name, true)] };
}

function stuck({ name, note, task, goal, loaded }, { floor, status, blockers }) {
  const blocker = blockers.ofRobots.get(name);
  const closures = status.closures.filter((closure) => [null, name].includes(closure.robot));
  const shut = closures.find(({ node, to }) => node === goal && to === null);
  const remedies = [
    shut && "Reopen its goal",
    blocker && `See to ${blocker.name}, which is ${blocker.state}`,
    closures.length && "Reopen what is closed on its way",
    "Clear its way",
  ];
  const wayOut = task === null ? "" : `, or ${loaded ? "redirect or " : ""}abort its task ${task}`;
  return {
    facts: [sentence(note) || "It cannot reach its goal."],
    remedy: `${remedies.find(Boolean)}${wayOut}.`,
    actions: [
      shut && commands.setClosure(`Reopen ${floor.placeOf(goal)}`, shut, false),
      task !== null && loaded && commands.redirectTask(task),
      task !== null && commands.abortTask(task),
    ],
  };
}

function unloading({ note, enabled }) {
  const remedy = enabled ? "Take off its load, and it goes on by itself." : "Take off any load, then enable it.";
  return { facts: [sentence(note)], remedy };
}

const joining = ({ note }) => ({
  facts: ["It has not said where it is.", sentence(note)],
  remedy: "Put that right, and localise it on a free node.",
});

const flat = ({ note }) => ({
  facts: [sentence(note)],
  remedy: "Check the chargers and the ways to them, or charge it by hand.",
});

const kept = ({ note }) => ({ facts: [sentence(note)], remedy: "Resume it to give it work." });

function disabled({ note, task }) {
  const remedy = task === null ? "Enable it to give it work." : "It gets no other task until you enable it.";
  return { facts: [sentence(note) || "It gets no tasks."], remedy };
}

/** An older planner or recording gives no remedy. */
function heldCard({ task, robot, awaits, remedy = "redirect or abort it" }, { status, go }) {
  const isUnderWay = status.robots.some((robot) => robot.task === task);
  return {
    key: `task ${task}`,
    title: button(task, () => go.tasks({ search: task }), "link"),
    pills: ["held up"],
    reason: sentence(status.held_tasks[task]),
    remedy: sentence(remedy[0].toUpperCase() + remedy.slice(1)),
    actions: [
      remedy.includes("resume") && commands.resumeRobot(robot),
      remedy.includes("redirect") && commands.redirectTask(task),
      remedy.includes("retry") &&
        (awaits ? commands.retryTask(awaits, `Retry ${awaits}`) : commands.insistOn(task)),
      isUnderWay || remedy.includes("abort") ? commands.abortTask(task) : commands.cancelTask(task),
    ],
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
      remedy: "See why, find the goods, and retry it.",
      actions: [button("Show", () => go.tasks({ state: "failed" })), button("Dismiss", dismiss)],
    },
  ];
}
