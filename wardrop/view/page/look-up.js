// From what a person types to the robot, node, door or lift that is meant.

import { distance, nearest } from "./geometry.js";
import { count } from "./words.js";

const CHOICES_LISTED = 5;
const NEAR_METRES = 0.1; // by which typed coordinates may miss their node, as for the planner
const NUMBER = String.raw`\s*([-+]?(?:\d{1,9}(?:\.\d*)?|\.\d+))\s*`;
const PAIR = new RegExp(String.raw`^\s*[(\[]?${NUMBER},${NUMBER}[)\]]?\s*$`);

function pairOf(text) {
  const [, x, y] = text.normalize("NFKC").replaceAll("−", "-").match(PAIR) ?? [];
  return x && { x: Number(x), y: Number(y) };
}

/** As `msgs.names` has it: without letter case, spacing, or a way to write numbers. */
export function plain(name) {
  const pair = pairOf(name);
  if (pair) return `${pair.x},${pair.y}`;
  const folded = name.normalize("NFKC").toUpperCase().toLowerCase();
  return folded.replace(/[\s_]+/g, " ").trim();
}

const squeezed = (name) => plain(name).replaceAll(" ", "");

/** A part of a name cuts no number in two: r1 is no part of r10. */
function hasPart(name, part) {
  const pieces = (text) => `\0${text.replace(/\d+|\D/gu, "$&\0")}`;
  return pieces(squeezed(name)).includes(pieces(squeezed(part)));
}

/** A `selection` if the name can mean only one thing, and otherwise a `notice`. */
export function lookUp(typed, { floor, fleet }) {
  const things = [
    ...[...fleet.robots.keys()].map((robot) => [robot, { robot }]),
    ...floor.nodes.map((name, node) => [name, { node }]).filter((_, node) => floor.isOwn(node)),
    ...floor.places.map(([name, node]) => [name, { node }]),
    ...floor.shared.map(({ name }) => [name, { shared: name }]),
  ];
  const [point, wanted] = [pairOf(typed), plain(typed)];
  const exact = things.find(([name]) => name === typed);
  if (exact) return { selection: exact[1] };
  const looser = [(name) => squeezed(name) === squeezed(typed), (name) => hasPart(name, typed)];
  for (const fits of [(name) => plain(name) === wanted, ...(point || !wanted ? [] : looser)]) {
    const found = things.filter(([name]) => fits(name));
    const meant = new Set(found.map(([, thing]) => JSON.stringify(thing)));
    if (meant.size === 1) return { selection: found[0][1] };
    const choices = found.slice(0, CHOICES_LISTED).map(([name]) => name);
    if (meant.size) return { notice: `${count(found.length)} names fit, such as ${choices.join(" · ")}` };
  }
  if (point && pairsAreMetres(floor)) return nodeAt(point, floor);
  return { notice: `There is no robot, node, door or lift named ${typed}.` };
}

/** On a grid they are rows and columns, and the next one is another place altogether. */
const pairsAreMetres = (floor) =>
  floor.nodes.every((name, node) => !(distance(pairOf(name) ?? {}, floor.spot(node)) > NEAR_METRES));

function nodeAt(point, floor) {
  const away = (node) => (floor.isOwn(node) ? distance(point, floor.spot(node)) : Infinity);
  const node =
    nearest(floor.shownNodes(), away, NEAR_METRES) ?? nearest(floor.nodes.keys(), away, Infinity);
  if (away(node) <= NEAR_METRES) return { selection: { node } };
  return { notice: `The nearest node is ${floor.called(node)}, ${away(node).toFixed(2)} m away.` };
}
