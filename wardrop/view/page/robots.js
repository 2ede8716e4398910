// What the robots are doing: a bar for the fleet, and a list with each one's charge.

import { button, byId, element, fill, pill, setText } from "./dom.js";
import { needsHelp, TROUBLES } from "./fleet.js";
import { plain } from "./look-up.js";
import { count, counted, inOrder, percent } from "./words.js";

const PAGE = 100;
const LOW_CHARGE = 0.2;
const GROUPS = ["moving", "stopping", "paused", "handling", "charging", "waiting", "idle", "trouble"];

let limit = PAGE;
byId("more-robots").onclick = () => (limit *= 2);

/** In a paused fleet a robot drives only to the end of its release. */
export function activityOf({ state, released, charging }, paused) {
  if (charging && ["handling", "idle"].includes(state)) return "charging";
  if (!paused || !["moving", "waiting"].includes(state)) return state;
  return released.length > 1 ? "stopping" : "paused";
}

/** Each thing that keeps a robot from work. */
export const troublesOf = ({ state, enabled, hangs, must_unload, cannot_charge, by_hand, note }) =>
  [
    TROUBLES.has(state) && state,
    hangs && "hangs",
    state === "joining" && note && "joining",
    cannot_charge && "cannot charge",
    { hold: "held", send: "sent" }[by_hand],
    enabled ? must_unload && "stray load" : "disabled",
  ].filter(Boolean);

export function showRobots({ robots, paused }, onSelect) {
  showBar(robots, paused);
  if (byId("robots").hidden) return;
  const search = plain(byId("robot-filter").value);
  const fits = (robot) =>
    [robot.name, robot.vehicle, activityOf(robot, paused), robot.task, robot.level]
      .concat(troublesOf(robot))
      .some((text) => text && plain(text).includes(search));
  const isWell = (robot) => !troublesOf(robot).length;
  const found = robots
    .filter(fits)
    .sort((a, b) => isWell(a) - isWell(b) || inOrder(a.name, b.name));
  const row = (robot) => {
    const doing = [activityOf(robot, paused), robot.level].filter(Boolean).join(", ");
    const cells = [
      button(robot.name, () => onSelect({ robot: robot.name }), "link"),
      isWell(robot) ? doing : element("div", {}, ...troublesOf(robot).map((t) => pill(t, "bad"))),
      robot.task ?? robot.step ?? "–",
    ];
    const charge = element("td", {}, ...chargeOf(robot));
    return element("tr", { key: robot.name }, ...cells.map((cell) => element("td", {}, cell)), charge);
  };
  fill(byId("robot-list"), found.slice(0, limit).map(row));
  byId("more-robots").hidden = found.length <= limit;
}

function chargeOf({ battery }) {
  if (battery === null) return ["–"];
  const gauge = { low: LOW_CHARGE, optimum: 1, value: battery.toFixed(2) };
  return [element("meter", gauge), percent(battery)];
}

function showBar(robots, paused) {
  const sizes = Object.fromEntries(GROUPS.map((group) => [group, 0]));
  for (const robot of robots) {
    const activity = activityOf(robot, paused);
    sizes[needsHelp(robot) ? "trouble" : activity === "joining" ? "idle" : activity] += 1;
  }
  const key = (group) => element("i", { className: `key ${group}` });
  setText("robot-count", counted(robots.length, "robot"));
  const bar = byId("robot-bar");
  if (!bar.children.length) bar.append(...GROUPS.map(key));
  GROUPS.forEach((group, place) => (bar.children[place].style.flexGrow = sizes[group]));
  const label = (group) => {
    const text = `${count(sizes[group])} ${group === "trouble" ? "in need of help" : group}`;
    return element("span", {}, key(group), text);
  };
  fill(byId("robot-states"), GROUPS.filter((group) => sizes[group]).map(label));
}
