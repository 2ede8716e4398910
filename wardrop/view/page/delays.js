// Where the planner has learnt that robots are held up: the layer, and the words for it.

import { along } from "./geometry.js";
import { fill, polygon, stroke } from "./shapes.js";
import { counted, duration } from "./words.js";

const ROW_BYTES = 24;
const OTHER_LANES = -1;
// From so many seconds lost in a minute of driving, a mark has this size. The legend has the same.
const GRADES = [[3, 0.5], [15, 0.75], [45, 1]];
const MARK_PIXELS = [14, 22]; // the least and the most, of the largest mark
const PLAINLY = { pace: 1.25, proneness: 1.5 };

/** By lane. It is empty in lockstep, and for a planner or a recording that has none. */
export function readDelays(bytes) {
  const [rows, delays] = [new DataView(bytes.buffer), new Map()];
  for (let at = 0; at + ROW_BYTES <= bytes.length; at += ROW_BYTES) {
    const [perMinute, seconds, excess, total] = [4, 8, 12, 20].map((n) => rows.getFloat32(at + n, true));
    const holdUps = rows.getUint32(at + 16, true);
    delays.set(rows.getInt32(at, true), { perMinute, seconds, excess, holdUps, total });
  }
  return delays;
}

/** Warning triangles along the lanes. Where they would overlap, the worse lane's are kept. */
export function drawDelays({ pen, colour, floor, pixel }, delays) {
  const size = Math.min(Math.max(0.75 * floor.size, MARK_PIXELS[0] * pixel), MARK_PIXELS[1] * pixel);
  // A lane that is driven in pieces takes the figure of its middle, which says nothing of its ends.
  const cut = new Set(floor.pieces.map(([whole]) => whole));
  const isTold = (lane, { excess, holdUps }) => excess && (holdUps || !cut.has(lane));
  const busy = [...delays].filter(([lane, delay]) => isTold(lane, delay) && floor.showsLane(lane));
  const [marks, taken] = [[], new Map()];
  for (const [lane, { excess }] of busy.sort(([, a], [, b]) => b.excess - a.excess)) {
    const [, scale] = GRADES.findLast(([from]) => excess >= from) ?? GRADES[0];
    const count = Math.min(Math.max(1, Math.floor(floor.length(lane) / (1.6 * size))), 200);
    for (let n = 0; n < count; n++) {
      const spot = along(floor.lines(lane)[0], (n + 0.5) / count);
      if (claim(taken, spot, size)) marks.push({ ...spot, side: scale * size });
    }
  }
  const trace = (path) => marks.forEach((mark) => triangle(path, mark));
  stroke(pen, colour("floor"), 2.5 * pixel, trace);
  fill(pen, colour("delay"), trace);
}

/** False if an earlier spot is within `room` along both axes. They are kept by squares of that side. */
function claim(taken, spot, room) {
  const [column, row] = [Math.floor(spot.x / room), Math.floor(spot.y / room)];
  const near = [-1, 0, 1].flatMap((x) => [-1, 0, 1].map((y) => taken.get(`${column + x} ${row + y}`)));
  const isClose = (other) => other && Math.max(Math.abs(other.x - spot.x), Math.abs(other.y - spot.y)) < room;
  return !near.some(isClose) && taken.set(`${column} ${row}`, spot);
}

function triangle(path, { x, y, side }) {
  const corners = [[-0.5, -0.38], [0.5, -0.38], [0, 0.5]];
  polygon(path, corners.map(([right, up]) => ({ x: x + side * right, y: y + side * up })));
}

/** A selection stands for both ways and all their pieces: it is told of the worst, and of their sum. */
export function laneFacts(traffic, floor, lane) {
  const usual = traffic?.delays.get(OTHER_LANES);
  if (!usual) return [];
  const ways = [lane, floor.opposites[lane]].filter((way) => way >= 0);
  const pieces = floor.pieces.flatMap(([whole, pieces]) => (ways.includes(whole) ? pieces : []));
  const own = [...ways, ...pieces].map((way) => traffic.delays.get(way)).filter(Boolean);
  const [worst] = own.filter(({ excess }) => excess).sort((a, b) => b.excess - a.excess);
  const sum = (key) => own.reduce((total, delay) => total + delay[key], 0);
  const isQuiet = ![...traffic.delays.values()].some(({ holdUps, excess }) => holdUps || excess);
  if (isQuiet) return [["Hold-ups", "none seen on this floor yet"]];
  const often = ({ perMinute }) => `once in ${duration(Math.max(1, 60 / perMinute))} of driving`;
  const where = pieces.length ? "on its worst part " : "";
  const { seconds } = worst ?? usual;
  const length = `for ${seconds < 10 ? seconds.toFixed(1) : Math.round(seconds)} s`;
  return [
    ["Hold-ups", `${worst ? where + often(worst) : `as usual: ${often(usual)}`}, ${length}`],
    ...(worst ? [["Time lost", `${Math.round(worst.excess)} s more than usual in a minute of driving`]] : []),
    ...(sum("holdUps") ? [["So far", `${counted(sum("holdUps"), "hold-up")}, ${duration(sum("total"))} in all`]] : []),
  ];
}

export function robotFacts(traffic, name) {
  const { pace, proneness } = traffic?.robots.find(({ robot }) => robot === name) ?? {};
  return [
    pace >= PLAINLY.pace && ["Pace", `lately takes ${pace.toFixed(1)} times as long as others, for its stated speed`],
    proneness >= PLAINLY.proneness && ["Hold-ups", `${proneness.toFixed(1)} times as often as others`],
  ].filter(Boolean);
}
