// The upper canvas: robots, closures, and what is selected.

import { drawDevices } from "./draw-shared.js";
import { likelyRoute, TROUBLES } from "./fleet.js";
import { between } from "./floor.js";
import { disc, fill, line, square, stroke, writeLabels } from "./shapes.js";

// Sizes are of a robot's radius on screen.
const DETAIL_PIXELS = 4.5;
const NAMED_PIXELS = 15;
const MAX_LABELLED = 25; // robots in sight that are too small to hold their names

export function drawFleet(pen, camera, colour, { floor, fleet, status, selection, outlook }) {
  const pixel = 1 / camera.scale;
  const radius = robotPixels(floor.size * camera.scale, fleet.robots.size) * pixel;
  const view = { pen, camera, colour, floor, pixel, radius };
  const sees = camera.sight(radius);
  const robots = fleet.placed().filter((robot) => sees(robot.spot));
  const chosen = fleet.robots.get(selection?.robot);
  const blocker = fleet.robots.get(chosen?.waits_for);
  drawParking(view, status.robots);
  drawDevices(view, status.devices);
  drawSelectedPlace(view, selection ?? {});
  if (chosen?.spot) drawIntent(view, chosen, likelyRoute(chosen, outlook, floor));
  drawRobots(view, robots);
  status.closures.forEach((closure) => drawClosure(view, closure));
  if (fleet.shows(blocker)) drawRing(view, blocker, "waiting");
  if (fleet.shows(chosen)) drawRing(view, chosen, "text");
  if (radius > NAMED_PIXELS * pixel) drawNames(view, robots);
  else if (robots.length <= MAX_LABELLED) {
    const labels = robots.map(({ name, spot }) => [name, spot]);
    const style = { ink: colour("text"), halo: colour("floor"), rise: -radius / pixel - 14 };
    writeLabels(pen, camera, labels, style);
  }
}

/** From afar robots are drawn larger than life, and the more so the fewer they are. */
function robotPixels(nodePixels, robots) {
  const least = Math.min(7, Math.max(1.6, 70 / Math.sqrt(robots)));
  return Math.max(0.38 * nodePixels, Math.min(0.48 * nodePixels, DETAIL_PIXELS), least);
}

/** The spots that the planner has chosen, which the map need not mark. */
function drawParking({ pen, colour, floor, pixel, radius }, robots) {
  if (radius <= DETAIL_PIXELS * pixel) return;
  const spots = robots
    .filter(({ step }) => step === "park")
    .map(({ goal, released }) => floor.numbers.get(goal ?? released[0]))
    .filter((node) => node !== undefined && floor.shows(node))
    .map((node) => floor.spot(node));
  stroke(pen, colour("park"), 2.5 * pixel, (path) =>
    spots.forEach((spot) => square(path, spot, 2.3 * radius, radius / 2)),
  );
}

function kindOf(robot) {
  if (TROUBLES.has(robot.state)) return "trouble";
  if (robot.loaded) return "loaded";
  return robot.task === null ? "idle" : "empty";
}

function drawRobots({ pen, colour, pixel, radius }, robots) {
  const detailed = radius > DETAIL_PIXELS * pixel;
  const inks = Object.fromEntries(
    ["idle", "empty", "loaded", "trouble", "panel"].map((k) => [k, colour(k)]),
  );
  // One small path for each robot is painted much faster than one large path for all.
  for (const robot of robots) {
    const kind = kindOf(robot);
    fill(pen, inks[kind], (path) => disc(path, robot.spot, radius));
    const heading = robot.position?.heading;
    if (detailed && heading !== undefined) {
      fill(pen, inks[kind], (path) => nose(path, robot.spot, radius, heading));
    }
    if (kind === "trouble") {
      stroke(pen, inks.trouble, 2 * pixel, (path) => disc(path, robot.spot, radius + 5 * pixel));
    }
    if (robot.loaded && detailed && radius <= NAMED_PIXELS * pixel) {
      fill(pen, inks.panel, (path) => square(path, robot.spot, 0.75 * radius));
    }
  }
}

/** A point on a disc, which makes a drop of it. */
function nose(path, { x, y }, radius, heading) {
  const corner = (turn, reach) => ({
    x: x + reach * radius * Math.cos(heading + turn),
    y: y + reach * radius * Math.sin(heading + turn),
  });
  line(path, [corner(-0.9, 1), corner(0, 1.6), corner(0.9, 1)]);
}

function drawNames({ pen, camera, colour, pixel, radius }, robots) {
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.font = `600 ${Math.min(15, (0.7 * radius) / pixel)}px system-ui, sans-serif`;
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", fillStyle: colour("panel") });
  for (const { name, spot } of robots) {
    const { x, y } = camera.toScreen(spot);
    pen.fillText(name.length > 6 ? `…${name.slice(-4)}` : name, x, y + 1, (1.7 * radius) / pixel);
  }
}

/** Solid as far as it is released, dashed where it will probably go, and a ring on its goal. */
function drawIntent({ pen, colour, floor, pixel, radius }, robot, likely) {
  const [ink, width] = [colour("text"), Math.min(4 * pixel, Math.max(0.22 * radius, 2 * pixel))];
  const released = robot.released.map((name) => floor.numbers.get(name));
  const ahead = released.slice(robot.released.indexOf(robot.target));
  const trace = (nodes, start) => (path) =>
    nodes.forEach((node, place) => {
      if (!floor.shows(node)) return;
      if (!place && start) line(path, [start, floor.spot(node)]);
      if (place && floor.shows(nodes[place - 1]))
        line(path, [floor.spot(nodes[place - 1]), floor.spot(node)]);
    });
  stroke(pen, ink, width, trace(ahead, robot.spot));
  pen.setLineDash([width, 2 * width]);
  stroke(pen, ink, width, trace([released.at(-1), ...likely]));
  pen.setLineDash([]);
  if (robot.goal === null || !floor.shows(floor.numbers.get(robot.goal))) return;
  const [goal, ring] = [floor.spotNamed(robot.goal), Math.max(1.3 * radius, 8 * pixel)];
  stroke(pen, ink, 2 * pixel, (path) => [ring, ring / 2].forEach((size) => disc(path, goal, size)));
}

function drawRing({ pen, colour, pixel, radius }, { spot }, ink) {
  stroke(pen, colour(ink), 2.5 * pixel, (path) => disc(path, spot, radius + 3 * pixel));
}

function drawSelectedPlace({ pen, colour, floor, pixel }, { node, lane }) {
  if (node !== undefined && floor.shows(node)) {
    const side = Math.max(floor.size, 10 * pixel);
    stroke(pen, colour("text"), 2 * pixel, (path) =>
      square(path, floor.spot(node), side, side / 5),
    );
  } else if (lane !== undefined && floor.showsLane(lane)) {
    const width = Math.max(0.16 * floor.size, 4 * pixel);
    stroke(pen, colour("text"), width, (path) => line(path, floor.ends(lane)));
  }
}

/** A no-entry sign, paler if it is for one robot only. */
function drawClosure({ pen, colour, floor, pixel, radius }, { node, to, robot }) {
  if (![node, to ?? node].some((name) => floor.shows(floor.numbers.get(name)))) return;
  const ends = [floor.spotNamed(node), floor.spotNamed(to ?? node)];
  const middle = between(...ends, 0.5);
  const size = Math.max((to === null ? 0.9 : 0.65) * radius, 5 * pixel);
  pen.globalAlpha = robot === null ? 1 : 0.5;
  stroke(pen, colour("closed"), 0.4 * size, (path) => line(path, ends));
  fill(pen, colour("closed"), (path) => disc(path, middle, size));
  const bar = [-0.5, 0.5].map((side) => ({ x: middle.x + side * size, y: middle.y }));
  stroke(pen, "#fff", 0.35 * size, (path) => line(path, bar));
  pen.globalAlpha = 1;
}
