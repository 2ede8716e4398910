// Vehicles' outlines, and the floor that they sweep.

import { distance, hull, poseBetween, project, turn } from "./geometry.js";

const USUAL_RADIUS = 0.3; // as in msgs.vehicles
const TURN_RADIANS = 0.15; // between two outlines of a turn
const ORIGIN = { x: 0, y: 0 };

/** By type. A disc has one corner, and its radius as `rounding`. `girth` is half the width. */
export const bodiesOf = (floor) => new Map(floor.vehicles.map((type) => [type.name, bodyOf(type)]));

function bodyOf({ footprint, radius = USUAL_RADIUS, length, width, margin = 0 }) {
  const signs = [[1, 1], [-1, 1], [-1, -1], [1, -1]];
  const given = length ? signs.map(([x, y]) => [(x * length) / 2, (y * width) / 2]) : footprint;
  const corners = given?.map(([x, y]) => ({ x, y })) ?? [ORIGIN];
  const rounding = given ? 0 : Math.max(radius, 0.01);
  const most = (measure) => Math.max(...corners.map(measure)) + rounding;
  const [reach, front] = [most((corner) => distance(corner, ORIGIN)), most(({ x }) => x)];
  const girth = (most(({ y }) => y) + most(({ y }) => -y)) / 2;
  return { corners, rounding, margin, reach, front, girth };
}

export function outlineOf({ corners }, { x, y, heading = 0 }, scale = 1) {
  const [cos, sin] = [scale * Math.cos(heading), scale * Math.sin(heading)];
  return corners.map((c) => ({ x: x + cos * c.x - sin * c.y, y: y + sin * c.x + cos * c.y }));
}

const sweeps = new WeakMap(); // by a release, which is new with each status

/** The floor of a robot's release on the level shown: convex `pieces`, and a `border` round them. */
export function sweepOf(robot, floor) {
  const known = sweeps.get(robot.released);
  if (known && known.level === floor.level) return known;
  const body = robot.body ?? { corners: [ORIGIN], rounding: floor.radius, margin: 0 };
  const pieces = movesOf(robot, floor).flatMap(([from, to]) => {
    const steps = Math.ceil(Math.abs(turn(from.heading, to.heading)) / TURN_RADIANS) || 1;
    const at = (step) => outlineOf(body, poseBetween(from, to, step / steps));
    return Array.from({ length: steps }, (_, step) => hull([...at(step), ...at(step + 1)]));
  });
  const border = body.rounding + body.margin;
  const sweep = { level: floor.level, pieces, border, envelopes: envelopesOf(robot, floor) };
  sweeps.set(robot.released, sweep);
  return sweep;
}

/** What the map has reserved besides, on the lanes and nodes of a release. */
function envelopesOf({ released, vehicle }, floor) {
  const nodes = released.map((name) => floor.numbers.get(name)).filter((node) => floor.shows(node));
  const ways = nodes.slice(1).map((head, n) => floor.way(vehicle, floor.laneBetween(nodes[n], head)));
  return [...ways, ...nodes.map((node) => floor.stand(vehicle, node))]
    .filter(({ envelope }) => envelope)
    .map(({ envelope }) => envelope.map(([x, y]) => ({ x, y })));
}

/** Pairs of poses, from where it is to the end of its release, with its turns on the spot. */
function movesOf({ released, position, spot, vehicle, goal, task }, floor) {
  const nodes = released.map((name) => floor.numbers.get(name));
  if (!nodes.length || nodes.includes(undefined)) return [];
  const legs = nodes.slice(1).map((head, place) => ({
    isShown: floor.shows(nodes[place]) && floor.shows(head),
    poses: floor.course(vehicle, nodes[place], head),
  }));
  let pose = position ?? { ...floor.spot(nodes[0]), heading: spot?.heading };
  if (legs.length) {
    const { pose: onLane, next } = project(pose, legs[0].poses);
    legs[0].poses = [onLane, ...legs[0].poses.slice(next)];
  }
  const end = nodes.at(-1);
  const stopsThere = task !== null && goal === released.at(-1);
  const heading = stopsThere ? floor.stand(vehicle, end).heading : undefined;
  const last = legs.length ? floor.spot(end) : pose;
  legs.push({ isShown: floor.shows(end), poses: [{ ...last, heading }] });
  return legs.flatMap(({ isShown, poses }) => {
    const moves = poses.map((to) => [pose, (pose = { ...to, heading: to.heading ?? pose.heading })]);
    return isShown ? moves : [];
  });
}
