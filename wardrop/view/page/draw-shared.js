// Doors, lifts and exclusive zones. A device has the colour of its state.

import { along } from "./geometry.js";
import { fill, line, square, stroke } from "./shapes.js";

const MIN_PIXELS = 18;

export const markSize = (floor, pixel) => Math.max(floor.size, MIN_PIXELS * pixel);

export function drawZones({ pen, colour, floor }) {
  stroke(pen, colour("zone"), floor.size, (path) => {
    for (const { nodes, lanes } of floor.sharedOf("exclusive_zone")) {
      lanes.flatMap((lane) => floor.lines(lane)).forEach((points) => line(path, points));
      nodes.forEach((node) => line(path, [floor.spot(node), floor.spot(node)]));
    }
  });
}

export function drawDevices(view, devices = []) {
  const { colour, floor, pixel } = view;
  const draws = { door: drawDoor, lift: drawLift };
  for (const [kind, draw] of Object.entries(draws)) {
    for (const shared of floor.sharedOf(kind)) {
      const device = devices.find((each) => each.kind === kind && each.name === shared.name);
      const ink = colour(device && device.state !== "normal" ? "trouble" : kind);
      draw(view, shared, device ?? {}, ink, markSize(floor, pixel));
    }
  }
}

const middleOf = (lane, floor) => along(floor.lines(lane)[0], 0.5);

/** Where each door and lift is on this level, with its name and how it stands. */
export function deviceMarks(floor, devices) {
  return ["lift", "door"].flatMap((kind) =>
    floor.sharedOf(kind).flatMap(({ name, nodes, lanes }) => {
      const device = devices.find((each) => each.name === name);
      const stands = device ? describeDevice({ ...device, robot: null }) : "";
      if (kind === "door" && lanes.length) return [{ name, stands, spot: middleOf(lanes[0], floor) }];
      return nodes.slice(0, 1).map((node) => ({ name, stands, spot: floor.spot(node) }));
    }),
  );
}

/** A bar across each of its lanes, which parts in the middle while it is open. */
function drawDoor({ pen, floor }, { lanes }, { open }, ink, size) {
  stroke(pen, ink, 0.22 * size, (path) => {
    for (const { x, y, direction } of lanes.map((lane) => middleOf(lane, floor))) {
      const across = (share) => ({
        x: x + share * size * Math.sin(direction),
        y: y - share * size * Math.cos(direction),
      });
      for (const side of [-1, 1]) line(path, (open ? [0.6, 0.8] : [0, 0.5]).map((s) => across(side * s)));
    }
  });
}

/** An empty shaft is dashed. A cabin on this level is filled, and paler while it is open. */
function drawLift({ pen, floor, pixel }, { nodes }, { open, level }, ink, size) {
  const trace = (path) => nodes.forEach((n) => square(path, floor.spot(n), 1.3 * size, size / 8));
  const isHere = level === floor.level;
  pen.globalAlpha = open ? 0.2 : 0.6;
  if (isHere) fill(pen, ink, trace);
  pen.globalAlpha = 1;
  pen.setLineDash(isHere ? [] : [3 * pixel, 4 * pixel]);
  stroke(pen, ink, 2 * pixel, trace);
  pen.setLineDash([]);
}

export function describeDevice({ kind, state, open, level, robot }) {
  const place = kind !== "lift" ? null : level === null ? "between levels" : `at ${level}`;
  const stands = state === "normal" ? [place, open ? "open" : "shut"] : [state];
  return [...stands, robot && `for ${robot}`].filter(Boolean).join(", ");
}
