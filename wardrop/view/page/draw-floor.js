// The lower canvas: walls, lanes, stations, and the planner's view of the traffic.

import { drawDelays } from "./delays.js";
import { drawZones, markSize } from "./draw-shared.js";
import { bolt, chevron, disc, fill, line, square, stroke, writeLabels } from "./shapes.js";

const SHADES = 10;
const MAX_NAMED = 60; // in sight; more names than this are clutter
const MAX_COORDINATES = 12; // names that say only where a node is
const COORDINATES = /^-?[\d.]+[,_]-?[\d.]+$/;
const MIN_STATION_PIXELS = 12; // off a grid, whose cells always fit
const FAR_PIXELS = 4; // of a node
const DETAIL_PIXELS = 12; // of a node; below this, fine marks are only noise

export function drawFloor(pen, camera, colour, floor, { congestion, flow, delays }) {
  const pixel = 1 / camera.scale;
  const sees = camera.sight(floor.size);
  const nodes = floor.shownNodes().filter((node) => sees(floor.spot(node)));
  // A long lane can cross the screen with both of its ends off it.
  const lanes = () => floor.shownLanes().filter((l) => !floor.isGrid || sees(floor.ends(l)[0]));
  const view = { pen, colour, floor, pixel, nodes, detailed: floor.size > DETAIL_PIXELS * pixel };
  if (floor.isGrid) drawCells(view);
  else drawLanes(view, floor.ownLanes());
  if (floor.isGrid) drawZones(view);
  if (congestion) drawCongestion(view, congestion);
  drawStations(view);
  if (flow) drawFlow(view, lanes(), flow);
  drawChargers(view);
  if (delays) drawDelays(view, delays);
  drawNames(view, camera);
}

function drawGround({ pen, floor, pixel }, colour, margin) {
  const { left, right, bottom, top } = floor;
  const box = [
    left - margin,
    bottom - margin,
    right - left + 2 * margin,
    top - bottom + 2 * margin,
  ];
  fill(pen, colour, (path) => path.roundRect(...box, 5 * pixel));
}

function drawCells(view) {
  const { pen, colour, floor, pixel, nodes, detailed } = view;
  pen.globalAlpha = floor.size < FAR_PIXELS * pixel ? 0.5 : 1;
  drawGround(view, colour("wall"), floor.size / 2 + 4 * pixel);
  pen.globalAlpha = 1;
  fill(pen, colour("floor"), (path) => {
    for (const [first, last] of runsOfCells(floor, nodes)) {
      const [x, y] = [floor.x[first] - floor.size / 2, floor.y[first] - floor.size / 2];
      path.rect(
        x,
        y - pixel / 4,
        floor.x[last] - floor.x[first] + floor.size,
        floor.size + pixel / 2,
      );
    }
  });
  if (!detailed) return;
  fill(pen, colour("lane"), (path) =>
    nodes.forEach((n) => square(path, floor.spot(n), 1.5 * pixel)),
  );
}

/** The first and last of each row of adjoining cells. */
function runsOfCells({ x, y, size }, nodes) {
  const runs = [];
  for (const node of nodes) {
    const run = runs.at(-1);
    if (run && y[node] === y[run[1]] && x[node] === x[run[1]] + size) run[1] = node;
    else runs.push([node, node]);
  }
  return runs;
}

function drawLanes(view, lanes) {
  const { pen, colour, floor, pixel, nodes, detailed } = view;
  if (floor.picture) floor.picture.draw(pen, colour);
  else drawGround(view, colour("floor"), floor.size);
  drawZones(view);
  const width = Math.max(Math.min(0.06 * floor.size, 2.5 * pixel), (detailed ? 1.2 : 0.7) * pixel);
  const arrow = Math.min(0.2 * floor.size, 10 * pixel);
  pen.globalAlpha = floor.picture ? 0.45 : 1; // or a lattice would hide the walls
  stroke(pen, colour("lane"), width, (path) => {
    for (const lane of lanes) {
      const back = floor.opposites[lane];
      if (back > lane && !floor.isCurved(lane) && !floor.isCurved(back)) continue;
      for (const points of floor.lines(lane)) {
        line(path, points);
        if (back < 0) chevron(path, points, arrow);
      }
    }
  });
  const radius = (node) => (floor.isOwn(node) ? 2 : 1.1) * width;
  fill(pen, colour("lane"), (path) => nodes.forEach((n) => disc(path, floor.spot(n), radius(n))));
  pen.globalAlpha = 1;
}

function drawStations({ pen, colour, floor, pixel, nodes, detailed }) {
  // From afar, a large grid's stations would drown its robots.
  pen.globalAlpha = floor.isGrid && floor.size < FAR_PIXELS * pixel ? 0.35 : 1;
  for (const role of ["park", "pick", "drop", "station"]) {
    const least = floor.isGrid ? 0 : MIN_STATION_PIXELS * pixel;
    const side = (role === "park" && floor.isGrid ? 0.5 : 0.82) * Math.max(floor.size, least);
    const spots = nodes.filter((node) => floor.roles[node] === role).map((n) => floor.spot(n));
    fill(pen, colour(role), (path) =>
      spots.forEach((s) => square(path, s, side, (detailed || least) && side / 5)),
    );
  }
  pen.globalAlpha = 1;
}

function drawChargers({ pen, colour, floor, pixel }) {
  const spots = floor.chargers.filter((node) => floor.shows(node)).map((n) => floor.spot(n));
  const size = Math.max(0.9 * floor.size, MIN_STATION_PIXELS * pixel);
  fill(pen, colour("charger"), (path) => spots.forEach((s) => square(path, s, size, size / 5)));
  fill(pen, colour("panel"), (path) => spots.forEach((spot) => bolt(path, spot, 0.8 * size)));
}

/** The more telling names come first, while there are few enough of their kind. */
function drawNames({ pen, colour, floor, pixel, nodes }, camera) {
  const named = (fits) => nodes.filter(fits).map((node) => [floor.called(node), floor.spot(node)]);
  const kinds = [
    named((node) => floor.placeNames.has(node)),
    floor.isGrid ? [] : named((node) => floor.roles[node] && floor.roles[node] !== "park"),
    floor.isGrid ? [] : named((n) => floor.roles[n] === "park" || floor.chargers.includes(n)),
  ];
  const isFew = (kind) =>
    kind.length <= (kind.some(([name]) => COORDINATES.test(name)) ? MAX_COORDINATES : MAX_NAMED);
  const labels = kinds.filter(isFew).flat();
  const rise = (0.65 * markSize(floor, pixel)) / pixel + 4;
  writeLabels(pen, camera, labels, { ink: colour("muted"), halo: colour("floor"), rise });
}

/** Call `draw` for each shade, from 0 to 1, with the things whose strength rounds to it. */
function inShades(things, strengthOf, draw) {
  const shades = Array.from({ length: SHADES + 1 }, () => []);
  for (const thing of things)
    shades[Math.round(SHADES * Math.min(1, strengthOf(thing)))]?.push(thing);
  shades.forEach((members, shade) => shade && draw(members, shade / SHADES));
}

function drawCongestion({ pen, colour, floor, nodes }, congestion) {
  // It must not hide walls, or vehicles that are drawn to scale.
  const share = floor.vehicles.length ? 0.35 : floor.picture ? 0.5 : 0.7;
  inShades(
    nodes,
    (node) => congestion[node],
    (members, strength) => {
      pen.globalAlpha = 0.5 * strength;
      fill(pen, colour("congestion"), (path) => {
        for (const spot of members.map((node) => floor.spot(node))) {
          if (floor.isGrid) square(path, spot, floor.size);
          else disc(path, spot, share * floor.size);
        }
      });
    },
  );
  pen.globalAlpha = 1;
}

/** A lane is as wide as its flow both ways, and points the way that most of it goes. */
function drawFlow({ pen, colour, floor, pixel, detailed }, lanes, flow) {
  const back = (lane) => flow[floor.opposites[lane]] ?? 0;
  const leads = (l) => flow[l] > back(l) || (flow[l] === back(l) && l > floor.opposites[l]);
  const heavy =
    flow
      .filter(Boolean)
      .sort()
      .at(-1 - Math.floor(flow.length / 100)) ?? 1;
  inShades(
    lanes.filter(leads),
    (lane) => (flow[lane] + back(lane)) / heavy,
    (members, strength) => {
      pen.globalAlpha = 0.2 + 0.55 * strength;
      const width = Math.max(0.13 * strength * floor.size, 0.7 * pixel);
      stroke(pen, colour("flow"), width, (path) => {
        for (const lane of members) {
          const [points] = floor.lines(lane);
          line(path, points);
          const isOneWay = flow[lane] > 2 * back(lane);
          if (detailed && isOneWay) chevron(path, points, 0.1 * floor.size + width);
        }
      });
    },
  );
  pen.globalAlpha = 1;
}
