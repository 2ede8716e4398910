// From what a person types to the robot or the node that is meant.

import { count } from "./dom.js";
import { distance, nearest } from "./floor.js";

const CHOICES_LISTED = 5;
const NEAR_METRES = 0.1; // by which typed coordinates may miss their node, as for the planner
const PAIR = /^\(?(-?[\d.]+),(-?[\d.]+)\)?$/;

const plain = (text) => text.toLowerCase().replace(/[\s_]/g, "");

/** A `selection` if the name can mean only one, and otherwise a `notice`. */
export function lookUp(name, { floor, fleet }) {
  const things = [
    ...[...fleet.robots.keys()].map((robot) => [robot, { robot }]),
    ...floor.nodes.map((text, node) => [text, { node }]),
    ...floor.places
      .filter(([text]) => !floor.numbers.has(text))
      .map(([text, node]) => [text, { node }]),
  ];
  const [exact, alike, partly] = [
    (text) => text === name,
    (text) => plain(text) === plain(name),
    (text) => plain(text).includes(plain(name)),
  ].map((fits) => things.filter(([text]) => fits(text)));
  const found = [exact.slice(0, 1), alike, partly].find(({ length }) => length) ?? [];
  const [, x, y] = (!floor.isGrid && !alike.length && plain(name).match(PAIR)) || [];
  if (Number.isFinite(x - y)) return nodeAt({ x: Number(x), y: Number(y) }, floor);
  if (found.length === 1) return { selection: found[0][1] };
  if (!found.length) return { notice: `There is no robot or node named ${name}.` };
  const choices = found.slice(0, CHOICES_LISTED).map(([text]) => text);
  return { notice: `${count(found.length)} names fit, such as ${choices.join(" · ")}` };
}

function nodeAt(point, floor) {
  const away = (node) => distance(point, floor.spot(node));
  const node = nearest(floor.shownNodes(), away, Infinity);
  if (away(node) <= NEAR_METRES) return { selection: { node } };
  return { notice: `The nearest node is ${floor.called(node)}, ${away(node).toFixed(2)} m away.` };
}
