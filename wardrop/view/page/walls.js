// An occupancy map, as a picture to lay under the lanes.

import { bytesOf } from "./traffic.js";

const MAX_SIDE = 4096; // pixels
const SHADES = ["floor", "unknown", "muted", "keepout"]; // by a cell's value
const KEEP_OUT = SHADES.indexOf("keepout");
const STRIPE_METRES = 0.2;

/** The cells are thinned to at most `MAX_SIDE` a side, so that no wall is lost. */
export async function readWalls({ cells, columns, resolution, origin }) {
  const packed = new Blob([bytesOf(cells)]).stream();
  const unpacked = new Response(packed.pipeThrough(new DecompressionStream("deflate")));
  const fine = new Uint8Array(await unpacked.arrayBuffer());
  const rows = fine.length / columns;
  const stride = Math.ceil(Math.max(rows, columns) / MAX_SIDE);
  const [width, height] = [columns, rows].map((side) => Math.ceil(side / stride));
  const coarse = new Uint8Array(width * height);
  for (let row = 0; row < rows; row++) {
    const start = Math.floor(row / stride) * width;
    for (let column = 0; column < columns; column++) {
      const place = start + Math.floor(column / stride);
      coarse[place] = Math.max(coarse[place], fine[row * columns + column]);
    }
  }
  return new Walls(coarse, width, height, stride * resolution, origin);
}

class Walls {
  #cells;
  #canvas;
  #toMetres;
  #inks;
  #stripe; // in cells

  constructor(cells, width, height, resolution, [x, y, yaw]) {
    [this.#cells, this.#canvas] = [cells, new OffscreenCanvas(width, height)];
    this.hasKeepOut = cells.includes(KEEP_OUT);
    this.#stripe = Math.max(2, Math.round(STRIPE_METRES / resolution));
    const [cos, sin] = [resolution * Math.cos(yaw), resolution * Math.sin(yaw)];
    this.#toMetres = [cos, sin, -sin, cos, x, y];
    const matrix = new DOMMatrix(this.#toMetres);
    this.corners = [0, width].flatMap((x) => [0, height].map((y) => matrix.transformPoint({ x, y })));
  }

  draw(pen, colour) {
    const inks = SHADES.map(colour);
    if (String(inks) !== String(this.#inks)) this.#paint((this.#inks = inks));
    pen.save();
    pen.transform(...this.#toMetres);
    const { a, b } = pen.getTransform();
    pen.imageSmoothingEnabled = Math.hypot(a, b) < 2;
    pen.imageSmoothingQuality = "high";
    pen.drawImage(this.#canvas, 0, 0);
    pen.restore();
  }

  #paint(inks) {
    const channels = (ink) => [...ink.match(/\w\w/g).map((pair) => parseInt(pair, 16)), 255];
    const shades = new Uint32Array(Uint8Array.from(inks.flatMap(channels)).buffer);
    const image = new ImageData(this.#canvas.width, this.#canvas.height);
    const pixels = new Uint32Array(image.data.buffer);
    const stripeOf = (place) =>
      Math.floor(((place % image.width) + Math.floor(place / image.width)) / this.#stripe);
    this.#cells.forEach((cell, place) => {
      pixels[place] = shades[cell === KEEP_OUT && stripeOf(place) % 2 ? 1 : cell];
    });
    this.#canvas.getContext("2d").putImageData(image, 0, 0);
  }
}
