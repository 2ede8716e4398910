// The map: two canvases, repainted only when what they show has changed.

import { Camera, steer } from "./camera.js";
import { byId } from "./dom.js";
import { drawFleet } from "./draw-fleet.js";
import { drawFloor } from "./draw-floor.js";
import { palette } from "./shapes.js";

const REACH_PIXELS = 8;
const SCALE_PIXELS = 120; // at most

export class FloorMap {
  #state;
  #stale = { floor: true, fleet: true };
  #pointer = null;

  constructor(state, onSelect) {
    this.#state = state;
    this.camera = new Camera(byId("fleet"), () => this.repaint());
    steer(this.camera, byId("fleet"), {
      onClick: (pixel) => onSelect(this.#thingAt(pixel)),
      onHover: (pixel) => (this.#pointer = { pixel }),
    });
    byId("zoom-in").onclick = () => this.camera.zoom(1.5);
    byId("zoom-out").onclick = () => this.camera.zoom(1 / 1.5);
    byId("zoom-fit").onclick = () => this.camera.fit();
    byId("layers").onchange = () => this.repaint();
    matchMedia("(prefers-color-scheme: dark)").onchange = () => this.repaint();
  }

  repaint({ floor = true } = {}) {
    this.#stale = { floor: floor || this.#stale.floor, fleet: true };
  }

  /** Call on each animation frame. */
  paint(now) {
    const { floor, fleet, status, traffic } = this.#state;
    if (!floor || !status) return;
    if (this.#stale.floor) {
      drawFloor(this.camera.prepare(byId("floor")), this.camera, palette(), floor, {
        congestion: byId("show-congestion").checked && traffic?.congestion,
        flow: byId("show-flow").checked && traffic?.flow,
      });
      this.#showScale();
    }
    if (fleet.advance(now) || this.#stale.fleet) {
      drawFleet(this.camera.prepare(byId("fleet")), this.camera, palette(), this.#state);
    }
    if (this.#pointer) this.#showTooltip(this.#pointer.pixel);
    [this.#stale, this.#pointer] = [{ floor: false, fleet: false }, null];
  }

  #showScale() {
    const most = SCALE_PIXELS / this.camera.scale;
    const power = 10 ** Math.floor(Math.log10(most));
    const metres = power * [5, 2, 1].find((digit) => digit * power <= most || digit === 1);
    byId("scale").textContent = `${Number(metres.toPrecision(1))} m`;
    byId("scale").style.width = `${metres * this.camera.scale}px`;
  }

  #thingAt(pixel) {
    const { floor, fleet } = this.#state;
    if (!floor) return null;
    const [point, reach] = [this.camera.toFloor(pixel), REACH_PIXELS / this.camera.scale];
    const robot = fleet.robotAt(point, Math.max(0.42 * floor.size, reach / 2));
    return robot ? { robot: robot.name } : floor.placeAt(point, reach);
  }

  #showTooltip(pixel) {
    const [thing, tooltip] = [pixel && this.#thingAt(pixel), byId("tooltip")];
    byId("fleet").classList.toggle("over", Boolean(thing));
    tooltip.hidden = !thing;
    if (!thing) return;
    tooltip.textContent = titleOf(thing, this.#state.floor);
    Object.assign(tooltip.style, { left: `${pixel.x}px`, top: `${pixel.y}px` });
  }
}

/** A selection is { robot: name }, { node: number } or { lane: number }. */
export function titleOf({ robot, node, lane }, floor) {
  if (robot !== undefined) return `Robot ${robot}`;
  if (node !== undefined)
    return `Node ${[...new Set([floor.called(node), floor.nodes[node]])].join(" · ")}`;
  const arrow = floor.opposites[lane] < 0 ? "→" : "↔";
  return `Lane ${floor.called(floor.tails[lane])} ${arrow} ${floor.called(floor.heads[lane])}`;
}
