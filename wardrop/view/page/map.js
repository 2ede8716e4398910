// The map: two canvases, repainted only when what they show has changed.

import { Camera, steer } from "./camera.js";
import { byId } from "./dom.js";
import { drawFleet, robotAt } from "./draw-fleet.js";
import { drawFloor } from "./draw-floor.js";
import { deviceMarks, markSize } from "./draw-shared.js";
import { distance, nearest } from "./geometry.js";
import { palette } from "./shapes.js";

const REACH_PIXELS = 8;
const POINTER_PIXELS = 3; // by which a click may miss a robot
const FINGER_PIXELS = 10;
const SCALE_PIXELS = 120; // at most
const KINDS = { door: "Door", lift: "Lift", exclusive_zone: "Zone" };

export class FloorMap {
  isFollowing = false; // the selected robot, until the person pans away
  #state;
  #stale = { floor: true, fleet: true };
  #pointer = null;

  constructor(state, onSelect) {
    this.#state = state;
    this.camera = new Camera(byId("fleet"), () => this.repaint());
    steer(this.camera, byId("fleet"), {
      onClick: (pixel, isTap) => onSelect(this.#thingAt(pixel, isTap)),
      onPan: () => (this.isFollowing = false),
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
    const isMoving = fleet.advance(now);
    const chosen = fleet.robots.get(this.#state.selection?.robot);
    if (this.isFollowing && fleet.shows(chosen)) this.camera.keepInSight(chosen.spot);
    if (this.#stale.floor) {
      drawFloor(this.camera.prepare(byId("floor")), this.camera, palette(), floor, {
        congestion: byId("show-congestion").checked && traffic?.congestion,
        flow: byId("show-flow").checked && traffic?.flow,
        delays: byId("show-delays").checked && traffic?.delays,
      });
      this.#showScale();
    }
    if (isMoving || this.#stale.fleet) {
      drawFleet(this.camera.prepare(byId("fleet")), this.camera, palette(), this.#state, {
        reserved: byId("show-reserved").checked,
      });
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

  #thingAt(pixel, isTap = false) {
    const { floor } = this.#state;
    if (!floor) return null;
    const [point, reach] = [this.camera.toFloor(pixel), REACH_PIXELS / this.camera.scale];
    const miss = (isTap ? FINGER_PIXELS : POINTER_PIXELS) / this.camera.scale;
    const robot = robotAt(point, miss, this.camera, this.#state);
    if (robot) return { robot: robot.name };
    const place = floor.placeAt(point, reach);
    if (place && "node" in place) return place;
    const markReach = 0.4 * markSize(floor, 1 / this.camera.scale);
    const mark = nearest(deviceMarks(floor, []), ({ spot }) => distance(point, spot), markReach);
    return mark ? { shared: mark.name } : place;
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

/** A selection is { robot: name }, { node: number }, { lane: number } or { shared: name }. */
export function titleOf({ robot, node, lane, shared }, floor) {
  if (shared !== undefined) return `${KINDS[floor.sharedNamed(shared).kind]} ${shared}`;
  if (robot !== undefined) return `Robot ${robot}`;
  if (node !== undefined)
    return `Node ${[...new Set([floor.called(node), floor.nodes[node]])].join(" · ")}`;
  const arrow = floor.opposites[lane] < 0 ? "→" : "↔";
  return `Lane ${floor.called(floor.tails[lane])} ${arrow} ${floor.called(floor.heads[lane])}`;
}
