// The panel that describes the selected robot, node, lane, door or lift.

import * as commands from "./commands.js";
import { laneFacts, robotFacts } from "./delays.js";
import { button, byId, element, fill, setText } from "./dom.js";
import { describeDevice } from "./draw-shared.js";
import { likelyRoute } from "./fleet.js";
import { titleOf } from "./map.js";
import { activityOf } from "./robots.js";
import { useInTask } from "./task-form.js";
import { isOutOfService } from "./troubles.js";
import { percent } from "./words.js";

const ROLES = {
  pick: "Pick station",
  drop: "Drop station",
  station: "Pick and drop",
  park: "Parking",
};
const CHOICES_LISTED = 3;
const WRAPPED = ["Note", "Hold-ups", "Time lost", "Pace"];

export function showSelection(state, go) {
  const { selection, floor } = state;
  const { facts = [], actions = [] } = selection ? describe(state, go) : {};
  const title = selection ? titleOf(selection, floor) : "";
  byId("selection").hidden = !selection;
  setText("selection-title", title);
  const rows = facts.flatMap(([term, value]) => [
    element("dt", { key: term }, term),
    element(
      "dd",
      { key: term, ...(WRAPPED.includes(term) ? { className: "long" } : { title: value.textContent ?? value }) },
      value,
    ),
  ]);
  fill(byId("selection-facts"), rows);
  fill(byId("selection-actions"), actions);
}

function describe(state, go) {
  const { robot, node, lane, shared } = state.selection;
  if (shared !== undefined) return describeShared(state, shared, go);
  if (robot !== undefined) return describeRobot(state, state.fleet.robots.get(robot), go);
  return node !== undefined ? describeNode(state, node) : describeLane(state, lane);
}

function describeRobot({ floor, fleet, status, outlook, traffic }, robot, go) {
  if (!robot) return { facts: [["State", "not on the floor"]] };
  const choices = outlook?.robot === robot.name ? outlook.choices : [];
  const likely = likelyRoute(robot, outlook, floor).map((node) => floor.called(node));
  const chances = choices
    .slice(0, CHOICES_LISTED)
    .map(
      ([node, chance]) =>
        `${percent(chance)} ${node === null ? "stay" : `to ${floor.called(node)}`}`,
    );
  const blocker = robot.waits_for;
  const device = !fleet.robots.has(blocker) && status.devices.find(({ name }) => name === blocker);
  const awaited = device ? { shared: blocker } : { robot: blocker };
  const states = [activityOf(robot, status.paused), !robot.enabled && "disabled", robot.loaded ? "loaded" : "empty"];
  const facts = [
    ["State", states.filter(Boolean).join(", ")],
    ...(robot.vehicle ? [["Type", robot.vehicle]] : []),
    ...(robot.note ? [["Note", robot.note]] : []),
    ...robotFacts(traffic, robot.name),
    ...(robot.battery === null ? [] : [["Charge", percent(robot.battery)]]),
    ["Task", robot.task === null ? "none" : button(robot.task, () => go.tasks({ search: robot.task }), "link")],
    ["Goal", floor.placeOf(robot.goal) ?? "none"],
    ["Waits for", blocker === null ? "nobody" : button(blocker, () => go.select(awaited), "link")],
    ["Released", robot.released.map((name) => floor.placeOf(name)).join(" → ") || "–"],
    ...(status.clock === "lockstep" ? [["Policy", chances.join(" · ") || "–"]] : []),
    ["Then likely", likely.join(" → ") || "–"],
    ["Delay", `${percent(robot.delay)} of its driving`],
  ];
  const actions = [
    button("History", () => go.history({ robot: robot.name })),
    commands.sendRobot(robot.name),
    robot.by_hand !== "hold" && commands.holdRobot(robot.name),
    robot.battery !== null && robot.by_hand !== "charge" && commands.chargeRobot(robot.name),
    robot.by_hand && commands.resumeRobot(robot.name),
    commands.setEnabled(robot.name, !robot.enabled),
    isOutOfService(robot) && commands.removeRobot(robot),
  ];
  return { facts, actions };
}

function describeShared({ floor, status }, name, go) {
  const { nodes, lanes } = floor.sharedNamed(name);
  const device = status.devices.find((each) => each.name === name);
  const near = new Set([...nodes, ...lanes.flatMap((l) => [floor.tails[l], floor.heads[l]])]);
  const facts = [["At", [...near].map((node) => floor.called(node)).join(" · ")]];
  if (!device) return { facts };
  const { robot } = device;
  const user = robot === null ? "nobody" : button(robot, () => go.select({ robot }), "link");
  return { facts: [["State", describeDevice({ ...device, robot: null })], ["Granted to", user], ...facts] };
}

function describeNode({ floor, status }, node) {
  const name = floor.nodes[node];
  const roles = [
    ROLES[floor.roles[node]],
    floor.chargers.includes(node) && "Charger",
    ...floor.shared.filter(({ nodes }) => nodes.includes(node)).map((shared) => shared.name),
  ];
  const facts = [
    ["Role", roles.filter(Boolean).join(", ") || "None"],
    ["Position", `${floor.x[node].toFixed(1)} m, ${floor.y[node].toFixed(1)} m`],
  ];
  const actions = [
    commands.may("submit") && button("Pick here", () => useInTask("pick", floor.called(node))),
    commands.may("submit") && button("Drop here", () => useInTask("drop", floor.called(node))),
    closureButton(status, "node", name, null),
  ];
  return { facts, actions };
}

function describeLane({ floor, status, traffic }, lane) {
  const limit = floor.speed_limits[lane];
  const facts = [
    ["Length", `${floor.length(lane).toFixed(1)} m`],
    ["Speed limit", limit === null ? "none" : `${limit} m/s`],
    ...laneFacts(traffic, floor, lane),
  ];
  const [tail, head] = [floor.nodes[floor.tails[lane]], floor.nodes[floor.heads[lane]]];
  return { facts, actions: [closureButton(status, "lane", tail, head)] };
}

function closureButton(status, kind, node, to) {
  const joins = (c) => (c.node === node && c.to === to) || (c.node === to && c.to === node);
  const isClosed = status.closures.some((closure) => closure.robot === null && joins(closure));
  return commands.setClosure(`${isClosed ? "Reopen" : "Close"} ${kind}`, { node, to }, !isClosed);
}
