// The upper canvas: robots, closures, and what is selected.

import { outlineOf, sweepOf } from "./bodies.js";
import { deviceMarks, drawDevices, markSize } from "./draw-shared.js";
import { likelyRoute, needsHelp } from "./fleet.js";
import { along, distance, nearest, offPolygon, project } from "./geometry.js";
import { disc, fill, line, polygon, square, stroke, writeLabels } from "./shapes.js";

// Sizes are of a robot's radius on screen.
const DETAIL_PIXELS = 4.5;
const NAMED_PIXELS = 15;
const MAX_LABELLED = 25; // robots in sight that are too small to hold their names
const MAX_LABELLED_DEVICES = 30;
const RESERVED_ALPHA = 0.2;

/** With `reserved`, the floor of every robot's release is shaded, and else the selected one's. */
export function drawFleet(pen, camera, colour, state, { reserved }) {
  const { floor, fleet, status, selection, outlook } = state;
  const pixel = 1 / camera.scale;
  const radius = robotPixels(floor.size * camera.scale, fleet.robots.size) * pixel;
  const view = { pen, camera, colour, floor, pixel, radius };
  const sees = camera.sight(Math.max(radius, ...fleet.placed().map((r) => r.body?.reach ?? 0)));
  const robots = fleet.placed().filter((robot) => sees(robot.spot));
  const chosen = fleet.robots.get(selection?.robot);
  const blocker = fleet.robots.get(chosen?.waits_for);
  drawReserved(view, reserved ? [...fleet.robots.values()] : [chosen].filter(Boolean));
  drawParking(view, status.robots);
  drawDevices(view, status.devices);
  drawSelectedPlace(view, selection ?? {});
  if (chosen?.spot) drawIntent(view, chosen, likelyRoute(chosen, outlook, floor));
  drawRobots(view, robots);
  status.closures.forEach((closure) => drawClosure(view, closure));
  if (fleet.shows(blocker)) drawRing(view, blocker, "waiting");
  if (fleet.shows(chosen)) drawRing(view, chosen, "text");
  const isLarge = (robot) => (robot.body ? robot.body.girth : radius) > NAMED_PIXELS * pixel;
  drawNames(view, robots.filter(isLarge));
  const small = robots.length <= MAX_LABELLED ? robots.filter((robot) => !isLarge(robot)) : [];
  drawLabels(view, small, deviceMarks(floor, status.devices).filter(({ spot }) => sees(spot)));
}

/** The robot that is drawn at a point, or within `reach` metres of it. */
export function robotAt(point, reach, camera, { floor, fleet }) {
  const pixel = 1 / camera.scale;
  const view = { pixel, radius: robotPixels(floor.size * camera.scale, fleet.robots.size) * pixel };
  const outside = (robot) => {
    const { corners, rounding } = shapeOf(view, robot);
    return offPolygon(point, corners) - rounding;
  };
  const near = fleet.placed().filter((robot) => outside(robot) <= reach);
  return nearest(near, (robot) => outside(robot) + distance(point, robot.spot) / 1000, Infinity);
}

/** A type's outline is true to scale, until that would be too small to see. */
function shapeOf({ pixel, radius }, { body, spot }) {
  if (!body) return { corners: [spot], rounding: radius };
  const larger = Math.max(1, Math.min(radius, DETAIL_PIXELS * pixel) / body.reach);
  return { corners: outlineOf(body, spot, larger), rounding: larger * body.rounding };
}

/** Painted solid and then faded as one, so that overlapping pieces are no darker. Draw it first. */
function drawReserved({ pen, colour, floor }, robots) {
  for (const robot of robots) {
    const { pieces, border, envelopes } = sweepOf(robot, floor);
    const [ink, trace] = [colour(kindOf(robot)), (path) => pieces.forEach((p) => polygon(path, p))];
    fill(pen, ink, trace);
    if (border) stroke(pen, ink, 2 * border, trace);
    for (const envelope of envelopes) fill(pen, ink, (path) => polygon(path, envelope));
  }
  if (!robots.length) return;
  pen.save();
  pen.resetTransform();
  Object.assign(pen, { globalCompositeOperation: "destination-in", globalAlpha: RESERVED_ALPHA });
  pen.fillRect(0, 0, pen.canvas.width, pen.canvas.height);
  pen.restore();
}

function drawLabels(view, robots, devices) {
  const { pen, camera, colour, floor, pixel } = view;
  const under = (robot) => {
    const { corners, rounding } = shapeOf(view, robot);
    const middle = corners.reduce((sum, { x }) => sum + x, 0) / corners.length;
    return { x: middle, y: Math.min(...corners.map(({ y }) => y)) - rounding - 14 * pixel };
  };
  const clear = 0.7 * markSize(floor, pixel);
  const around = ({ name, stands, spot: { x, y } }) => [
    [name, { x, y: y + clear + 4 * pixel }],
    [stands, { x, y: y - clear - 12 * pixel }],
  ];
  const labels = [
    ...(devices.length <= MAX_LABELLED_DEVICES ? devices : []).flatMap(around),
    ...robots.map((robot) => [robot.name, under(robot)]),
  ];
  writeLabels(pen, camera, labels, { ink: colour("text"), halo: colour("floor"), rise: 0 });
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
  if (needsHelp(robot)) return "trouble";
  if (robot.loaded) return "loaded";
  return robot.task === null ? "idle" : "empty";
}

function drawRobots(view, robots) {
  const { pen, colour, pixel } = view;
  const inks = Object.fromEntries(
    ["idle", "empty", "loaded", "trouble", "panel"].map((k) => [k, colour(k)]),
  );
  // One small path for each robot is painted much faster than one large path for all.
  for (const robot of robots) {
    const kind = kindOf(robot);
    const { corners, rounding } = shapeOf(view, robot);
    const radius = rounding || robot.body.girth;
    const [detailed, { heading }] = [radius > DETAIL_PIXELS * pixel, robot.spot];
    fill(pen, inks[kind], (path) => outline(path, corners, rounding));
    if (detailed && heading !== undefined) {
      if (rounding) fill(pen, inks[kind], (path) => nose(path, robot.spot, radius, heading));
      else stroke(pen, inks.panel, 0.14 * radius, (path) => line(path, frontOf(robot)));
    }
    if (kind === "trouble") drawRing(view, robot, "trouble", 5);
    if (robot.loaded && detailed && radius <= NAMED_PIXELS * pixel) {
      fill(pen, inks.panel, (path) => square(path, robot.spot, 0.75 * radius));
    }
  }
}

function outline(path, corners, rounding) {
  if (rounding) disc(path, corners[0], rounding);
  else polygon(path, corners);
}

/** An arrowhead inside an outline's front. */
function frontOf({ body: { front, girth }, spot }) {
  const corners = [-1, 0, 1].map((side) => ({
    x: front - (side ? 0.6 : 0.25) * girth,
    y: 0.45 * side * girth,
  }));
  return outlineOf({ corners }, spot);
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
  Object.assign(pen, { textAlign: "center", textBaseline: "middle", fillStyle: colour("panel") });
  for (const { name, spot, body } of robots) {
    const [{ x, y }, pixels] = [camera.toScreen(spot), (body?.girth ?? radius) / pixel];
    pen.font = `600 ${Math.min(15, 0.7 * pixels)}px system-ui, sans-serif`;
    pen.fillText(name.length > 6 ? `…${name.slice(-4)}` : name, x, y + 1, 1.7 * pixels);
  }
  pen.textBaseline = "alphabetic";
}

/** Solid as far as it is released, dashed where it will probably go, and a ring on its goal. */
function drawIntent({ pen, colour, floor, pixel, radius }, robot, likely) {
  const [ink, width] = [colour("text"), Math.min(4 * pixel, Math.max(0.22 * radius, 2 * pixel))];
  const released = robot.released.map((name) => floor.numbers.get(name));
  const trace = (nodes, start) => (path) =>
    nodes.slice(1).forEach((node, place) => {
      if (!floor.shows(node) || !floor.shows(nodes[place])) return;
      const course = floor.course(robot.vehicle, nodes[place], node);
      line(path, start && !place ? [start, ...course.slice(project(start, course).next)] : course);
    });
  stroke(pen, ink, width, trace(released, robot.spot));
  pen.setLineDash([width, 2 * width]);
  stroke(pen, ink, width, trace([released.at(-1), ...likely]));
  pen.setLineDash([]);
  if (robot.goal === null || !floor.shows(floor.numbers.get(robot.goal))) return;
  const [goal, ring] = [floor.spotNamed(robot.goal), Math.max(1.3 * radius, 8 * pixel)];
  stroke(pen, ink, 2 * pixel, (path) => [ring, ring / 2].forEach((size) => disc(path, goal, size)));
}

function drawRing(view, robot, ink, gap = 3) {
  const { pen, colour, pixel } = view;
  const { corners, rounding } = shapeOf(view, robot);
  const around = rounding && rounding + gap * pixel;
  stroke(pen, colour(ink), 2.5 * pixel, (path) => outline(path, corners, around));
}

function drawSelectedPlace({ pen, colour, floor, pixel }, { node, lane, shared }) {
  const mark = shared && deviceMarks(floor, []).find(({ name }) => name === shared);
  if (mark) {
    const side = 1.7 * markSize(floor, pixel);
    stroke(pen, colour("text"), 2 * pixel, (path) => square(path, mark.spot, side, side / 5));
  } else if (node !== undefined && floor.shows(node)) {
    const side = Math.max(floor.size, 10 * pixel);
    stroke(pen, colour("text"), 2 * pixel, (path) =>
      square(path, floor.spot(node), side, side / 5),
    );
  } else if (lane !== undefined && floor.showsLane(lane)) {
    const width = Math.max(0.16 * floor.size, 4 * pixel);
    stroke(pen, colour("text"), width, (path) => floor.lines(lane).forEach((l) => line(path, l)));
  }
}

/** A no-entry sign, paler if it is for one robot only. */
function drawClosure({ pen, colour, floor, pixel, radius }, { node, to, robot }) {
  if (![node, to ?? node].some((name) => floor.shows(floor.numbers.get(name)))) return;
  const nodes = [node, to ?? node].map((name) => floor.numbers.get(name));
  if (nodes.includes(undefined)) return; // the map no longer has it
  const lane = floor.laneBetween(...nodes) ?? floor.laneBetween(...nodes.toReversed());
  const ends = lane === undefined ? nodes.map((n) => floor.spot(n)) : floor.lines(lane)[0];
  const middle = along(ends, 0.5);
  const size = Math.max((to === null ? 0.9 : 0.65) * radius, 5 * pixel);
  pen.globalAlpha = robot === null ? 1 : 0.5;
  stroke(pen, colour("closed"), 0.4 * size, (path) => line(path, ends));
  fill(pen, colour("closed"), (path) => disc(path, middle, size));
  const bar = [-0.5, 0.5].map((side) => ({ x: middle.x + side * size, y: middle.y }));
  stroke(pen, "#fff", 0.35 * size, (path) => line(path, bar));
  pen.globalAlpha = 1;
}
