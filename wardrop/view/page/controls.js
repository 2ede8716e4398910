// The fleet's own controls: the alarm, the pause, and the list of closures.

import { pauseFleet, setAlarm, setClosure } from "./commands.js";
import { byId, element, fill } from "./dom.js";

const CLOSURES_LISTED = 50;

export function showControls({ floor, status }) {
  fill(byId("fleet-actions"), [setAlarm(!status.alarm.on), pauseFleet(!status.paused)]);
  byId("closed").hidden = !status.closures.length;
  const rows = status.closures.slice(-CLOSURES_LISTED).map((each) => closureRow(each, floor));
  fill(byId("closures"), rows);
}

function closureRow(closure, floor) {
  const ends = [closure.node, closure.to].filter((name) => name !== null);
  const place = ends.map((name) => floor.placeOf(name)).join(" ↔ ");
  const text = closure.robot === null ? place : `${place}, for ${closure.robot}`;
  const key = JSON.stringify(closure);
  return element("li", { key }, element("span", {}, text), setClosure("Reopen", closure, false));
}
