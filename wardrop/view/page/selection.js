// The panel that describes the selected robot, node or lane.

import { button, byId, element, fill, percent, setText } from "./dom.js";
import { likelyRoute } from "./fleet.js";
import { titleOf } from "./map.js";
import { setClosure, setEnabled, useInTask } from "./operate.js";
import { activityOf } from "./robots.js";

const ROLES = {
  pick: "Pick station",
  drop: "Drop station",
  station: "Pick and drop",
  park: "Parking",
};
const CHOICES_LISTED = 3;

export function showSelection(state, onSelect) {
  const { selection, floor } = state;
  const { facts = [], actions = [] } = selection ? describe(state, onSelect) : {};
  const title = selection ? titleOf(selection, floor) : "";
  if (byId("selection-title").textContent !== title) byId("selection-actions").replaceChildren();
  byId("selection").hidden = !selection;
  setText("selection-title", title);
  const rows = facts.flatMap(([term, value]) => [
    element("dt", {}, term),
    element(
      "dd",
      term === "Note" ? { className: "long" } : { title: value.textContent ?? value },
      value,
    ),
  ]);
  fill(byId("selection-facts"), rows);
  fill(byId("selection-actions"), actions);
}

function describe(state, onSelect) {
  const { robot, node, lane } = state.selection;
  if (robot !== undefined) return describeRobot(state, state.fleet.robots.get(robot), onSelect);
  return node !== undefined ? describeNode(state, node) : describeLane(state, lane);
}

function describeRobot({ floor, fleet, status, outlook }, robot, onSelect) {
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
  const awaited = device ? { node: floor.nodeOf(device) } : { robot: blocker };
  const facts = [
    ["State", `${activityOf(robot, status.paused)}, ${robot.loaded ? "loaded" : "empty"}`],
    ...(robot.note ? [["Note", robot.note]] : []),
    ...(robot.battery === null ? [] : [["Charge", percent(robot.battery)]]),
    ["Task", robot.task ?? "none"],
    ["Goal", floor.placeOf(robot.goal) ?? "none"],
    ["Waits for", blocker === null ? "nobody" : button(blocker, () => onSelect(awaited), "link")],
    ["Released", robot.released.map((name) => floor.placeOf(name)).join(" → ") || "–"],
    ...(status.clock === "lockstep" ? [["Policy", chances.join(" · ") || "–"]] : []),
    ["Then likely", likely.join(" → ") || "–"],
    ["Delay", `${percent(robot.delay)} of its driving`],
  ];
  const toggle = () => setEnabled(robot.name, !robot.enabled);
  return { facts, actions: [button(robot.enabled ? "Disable" : "Enable", toggle)] };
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
    button("Pick here", () => useInTask("pick", floor.called(node))),
    button("Drop here", () => useInTask("drop", floor.called(node))),
    closureButton(status, "node", name, null),
  ];
  return { facts, actions };
}

function describeLane({ floor, status }, lane) {
  const limit = floor.speed_limits[lane];
  const facts = [
    ["Length", `${floor.length(lane).toFixed(1)} m`],
    ["Speed limit", limit === null ? "none" : `${limit} m/s`],
  ];
  const [tail, head] = [floor.nodes[floor.tails[lane]], floor.nodes[floor.heads[lane]]];
  return { facts, actions: [closureButton(status, "lane", tail, head)] };
}

function closureButton(status, kind, node, to) {
  const joins = (c) => (c.node === node && c.to === to) || (c.node === to && c.to === node);
  const isClosed = status.closures.some((closure) => closure.robot === null && joins(closure));
  return button(`${isClosed ? "Reopen" : "Close"} ${kind}`, () =>
    setClosure({ node, to }, !isClosed),
  );
}
