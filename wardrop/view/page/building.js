// The choice of level, and the list of doors and lifts.

import { button, byId, element, fill } from "./dom.js";
import { describeDevice } from "./draw-shared.js";

export function showBuilding({ floor, status }, onLevel, onSelect) {
  const choice = (level) => {
    const robots = status.robots.filter((robot) => robot.level === level).length;
    const made = button(level, () => onLevel(level));
    made.append(element("small", { title: "Robots on it" }, String(robots)));
    made.ariaPressed = level === floor.level;
    return made;
  };
  byId("levels").hidden = !floor.levelNames.length;
  fill(byId("levels"), floor.levelNames.toReversed().map(choice));

  const row = (device) => {
    const tone = device.state === "normal" ? "muted" : "pill bad";
    const name = button(device.name, () => onSelect({ shared: device.name }), "link");
    return element("li", { key: device.name }, name, element("span", { className: tone }, describeDevice(device)));
  };
  const liftsFirst = status.devices.toSorted((a, b) => b.kind.localeCompare(a.kind));
  byId("building-tab").hidden = !liftsFirst.length;
  fill(byId("devices"), liftsFirst.map(row));
}
