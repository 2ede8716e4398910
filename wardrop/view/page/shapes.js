// What both canvases draw with. Shapes are added to a path, so that many are painted at once.

import { between } from "./floor.js";

/** The style sheet's colours, by name. */
export function palette() {
  const style = getComputedStyle(document.documentElement);
  return (name) => style.getPropertyValue(`--${name}`);
}

export function disc(path, { x, y }, radius) {
  path.moveTo(x + radius, y);
  path.arc(x, y, radius, 0, 2 * Math.PI);
}

export function square(path, { x, y }, side, corner = 0) {
  if (corner) path.roundRect(x - side / 2, y - side / 2, side, side, corner);
  else path.rect(x - side / 2, y - side / 2, side, side);
}

export function line(path, points) {
  points.forEach(({ x, y }, place) => (place ? path.lineTo(x, y) : path.moveTo(x, y)));
}

/** An arrowhead halfway from one point to another. */
export function chevron(path, from, to, size) {
  const middle = between(from, to, 0.5);
  const angle = Math.atan2(to.y - from.y, to.x - from.x);
  const corner = (turn, reach) => ({
    x: middle.x + reach * Math.cos(angle + turn),
    y: middle.y + reach * Math.sin(angle + turn),
  });
  line(path, [corner(2.1, size), corner(0, size / 2), corner(-2.1, size)]);
}

export function fill(pen, colour, trace) {
  pen.beginPath();
  trace(pen);
  pen.fillStyle = colour;
  pen.fill();
}

export function stroke(pen, colour, width, trace) {
  pen.beginPath();
  trace(pen);
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.stroke();
}
