// What both canvases draw with. Shapes are added to a path, so that many are painted at once.

import { along } from "./geometry.js";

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

export function polygon(path, points) {
  line(path, [...points, points[0]]);
}

/** An arrowhead halfway along a line. */
export function chevron(path, points, size) {
  const middle = along(points, 0.5);
  const angle = middle.direction;
  const corner = (turn, reach) => ({
    x: middle.x + reach * Math.cos(angle + turn),
    y: middle.y + reach * Math.sin(angle + turn),
  });
  line(path, [corner(2.1, size), corner(0, size / 2), corner(-2.1, size)]);
}

/** A lightning bolt, `size` high. */
export function bolt(path, { x, y }, size) {
  const half = [
    [0.12, 0.5],
    [-0.3, -0.08],
    [-0.03, -0.08],
  ];
  const corners = [1, -1].flatMap((side) =>
    half.map(([right, up]) => ({ x: x + side * size * right, y: y + side * size * up })),
  );
  line(path, corners);
}

/** Write each label `rise` pixels above its spot, unless it would run into an earlier one. */
export function writeLabels(pen, camera, labels, { ink, halo, rise }) {
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  Object.assign(pen, { font: "11px system-ui, sans-serif", textAlign: "center", lineWidth: 3 });
  Object.assign(pen, { fillStyle: ink, strokeStyle: halo });
  const taken = [];
  for (const [name, spot] of labels) {
    const [text, { x: over, y }] = [name.slice(0, 24), camera.toScreen(spot)];
    const half = pen.measureText(text).width / 2 + 2;
    const isInSight = over > 0 && over < pen.canvas.clientWidth;
    const x = isInSight ? Math.min(Math.max(over, half), pen.canvas.clientWidth - half) : over;
    if (taken.some((t) => Math.abs(t.x - x) < t.half + half && Math.abs(t.y - y) < 13)) continue;
    taken.push({ x, y, half });
    pen.strokeText(text, x, y - rise);
    pen.fillText(text, x, y - rise);
  }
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
