// Which part of the floor is on screen, and the gestures that change it.

import { between, distance } from "./geometry.js";

const MARGIN = { side: 20, top: 58, bottom: 22 }; // pixels; with room for controls and scale
const MAX_NODE_PIXELS = 160;
const MAX_FITTED_NODE_PIXELS = 80;
const CLICK_PIXELS = 5;
const TAP_PIXELS = 12;
const KEY_PIXELS = 80;
const FOLLOWING_SHARE = 0.25; // of the map, by which a followed robot may be off its middle

export class Camera {
  scale = 1; // pixels a metre
  #origin = { x: 0, y: 0 }; // the pixel of the floor's (0, 0)
  #canvas;
  #floor;
  #onMove;
  #isFitted = true;

  constructor(canvas, onMove) {
    this.#canvas = canvas;
    this.#onMove = onMove;
    new ResizeObserver(() => this.refit()).observe(canvas);
  }

  toFloor({ x, y }) {
    return { x: (x - this.#origin.x) / this.scale, y: (this.#origin.y - y) / this.scale };
  }

  toScreen({ x, y }) {
    return { x: this.#origin.x + x * this.scale, y: this.#origin.y - y * this.scale };
  }

  /** A test of whether a point is on screen, or within `margin` metres of it. */
  sight(margin) {
    const low = this.toFloor({ x: 0, y: this.#canvas.clientHeight });
    const high = this.toFloor({ x: this.#canvas.clientWidth, y: 0 });
    return ({ x, y }) =>
      x > low.x - margin && x < high.x + margin && y > low.y - margin && y < high.y + margin;
  }

  /** Clear a canvas, and return its context, set to draw in metres. */
  prepare(canvas) {
    const ratio = devicePixelRatio;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((n) =>
      Math.round(n * ratio),
    );
    if (canvas.width !== width || canvas.height !== height)
      Object.assign(canvas, { width, height });
    const pen = canvas.getContext("2d");
    pen.reset();
    const scale = ratio * this.scale;
    pen.setTransform(scale, 0, 0, -scale, ratio * this.#origin.x, ratio * this.#origin.y);
    pen.lineCap = pen.lineJoin = "round";
    return pen;
  }

  fit(floor = this.#floor) {
    if (!floor) return;
    this.#floor = floor;
    this.scale = this.#fittingScale();
    this.centre({ x: (floor.left + floor.right) / 2, y: (floor.bottom + floor.top) / 2 });
    this.#isFitted = true;
  }

  /** After a change of size: fit again, unless the user has moved away. */
  refit(floor = this.#floor) {
    this.#floor = floor;
    if (this.#isFitted) this.fit();
    else this.#onMove();
  }

  centre(point) {
    const [middle, now] = [this.#middle(), this.toScreen(point)];
    this.pan(middle.x - now.x, middle.y - now.y);
  }

  /** Pan no more than it takes to keep a point away from the edges. */
  keepInSight(point) {
    if (this.#isFitted) return;
    const [middle, now] = [this.#middle(), this.toScreen(point)];
    const back = (off, side) => Math.sign(off) * Math.max(0, Math.abs(off) - FOLLOWING_SHARE * side);
    const right = back(middle.x - now.x, this.#canvas.clientWidth);
    const down = back(middle.y - now.y, this.#canvas.clientHeight);
    if (Math.hypot(right, down) >= 1) this.pan(right, down);
  }

  pan(right, down) {
    this.#origin = { x: this.#origin.x + right, y: this.#origin.y + down };
    this.#isFitted = false;
    this.#onMove();
  }

  zoom(factor, pixel = this.#middle()) {
    if (!this.#floor) return;
    const point = this.toFloor(pixel);
    const [least, most] = [this.#fittingScale() / 2, MAX_NODE_PIXELS / this.#floor.size];
    this.scale = Math.min(most, Math.max(least, this.scale * factor));
    const moved = this.toScreen(point);
    this.pan(pixel.x - moved.x, pixel.y - moved.y);
  }

  #middle() {
    const { clientWidth, clientHeight } = this.#canvas;
    return { x: clientWidth / 2, y: (clientHeight + MARGIN.top - MARGIN.bottom) / 2 };
  }

  #fittingScale() {
    const { left, right, bottom, top, size } = this.#floor;
    const width = Math.max(50, this.#canvas.clientWidth - 2 * MARGIN.side);
    const height = Math.max(50, this.#canvas.clientHeight - MARGIN.top - MARGIN.bottom);
    const scales = [width / (right - left + 2 * size), height / (top - bottom + 2 * size)];
    return Math.min(...scales, MAX_FITTED_NODE_PIXELS / size);
  }
}

/** Drag, pinch, wheel and keys steer the camera. The callbacks get a pixel of the canvas. */
export function steer(camera, canvas, { onClick, onHover, onPan }) {
  const pixelOf = (event) => ({ x: event.offsetX, y: event.offsetY });
  const fingers = new Map();
  let dragged = 0;
  const isDrag = ({ pointerType }) => dragged > (pointerType === "touch" ? TAP_PIXELS : CLICK_PIXELS);
  const pan = (right, down) => {
    onPan();
    camera.pan(right, down);
  };

  canvas.onpointerdown = (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    dragged = fingers.size ? Infinity : 0;
    fingers.set(event.pointerId, pixelOf(event));
  };
  canvas.onpointermove = (event) => {
    const [before, now] = [fingers.get(event.pointerId), pixelOf(event)];
    onHover(before ? null : now);
    if (!before) return;
    fingers.set(event.pointerId, now);
    dragged += distance(before, now);
    const other = [...fingers.values()].find((finger) => finger !== now);
    if (other)
      camera.zoom(distance(now, other) / distance(before, other) || 1, between(now, other, 0.5));
    else if (isDrag(event)) pan(now.x - before.x, now.y - before.y);
  };
  canvas.onpointerup = (event) => {
    if (fingers.delete(event.pointerId) && !isDrag(event))
      onClick(pixelOf(event), event.pointerType === "touch");
  };
  canvas.onpointercancel = (event) => fingers.delete(event.pointerId);
  canvas.onpointerleave = () => onHover(null);
  canvas.onwheel = (event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1);
    camera.zoom(Math.exp(-pixels / 500), pixelOf(event));
  };
  const keys = {
    ArrowLeft: () => pan(KEY_PIXELS, 0),
    ArrowRight: () => pan(-KEY_PIXELS, 0),
    ArrowUp: () => pan(0, KEY_PIXELS),
    ArrowDown: () => pan(0, -KEY_PIXELS),
    "+": () => camera.zoom(1.5),
    "-": () => camera.zoom(1 / 1.5),
    0: () => camera.fit(),
  };
  canvas.onkeydown = (event) => keys[event.key]?.();
}
