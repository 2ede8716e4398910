// Where to draw each robot between two statuses, which give its position or only its nodes.

import { along, distance, poseBetween } from "./geometry.js";
import { bodiesOf } from "./bodies.js";

export const TROUBLES = new Set(["stuck", "halted", "silent", "lost"]);

export const needsHelp = ({ state, hangs }) => TROUBLES.has(state) || hangs;

// After a leap of more steps than this, a glide would cut through racks.
const MAX_GLIDE_STEPS = 2.5;
const MAX_GLIDE_SECONDS = 1; // between two positions, or it would cut corners
const GLIDE_STEPS = 0.9; // in lockstep; the rest is slack for a status that comes early
const POSITION_MILLISECONDS = 250; // a little over the usual time between two positions
const TEMPO_MILLISECONDS = 3000;

export class Fleet {
  robots = new Map();
  #floor;
  #bodies;
  #step = -Infinity;
  #beats = []; // when recent steps arrived
  #stepMilliseconds = 300;

  constructor(floor) {
    [this.#floor, this.#bodies] = [floor, bodiesOf(floor)];
  }

  update(status, now) {
    const leapt = status.step < this.#step || status.step > this.#step + MAX_GLIDE_STEPS;
    const steps = status.step - this.#step;
    const isFar = steps * status.step_seconds > MAX_GLIDE_SECONDS;
    this.#keepTime(status.step, leapt, now);
    const known = this.robots;
    this.robots = new Map();
    for (const reported of status.robots) {
      const robot = Object.assign(known.get(reported.name) ?? {}, reported);
      this.robots.set(robot.name, robot);
      robot.body = this.#bodies.get(robot.vehicle);
      robot.measured ||= Boolean(robot.position);
      if (robot.measured) this.#follow(robot, leapt || isFar ? null : steps, now);
      else this.#aim(robot, status.clock, leapt, now);
    }
  }

  /** Move each robot to where it is now. True if any is on its way. */
  advance(now) {
    let moving = false;
    for (const robot of this.robots.values()) {
      if (!robot.glide) continue;
      const { from, to, course, began, milliseconds } = robot.glide;
      const share = Math.min(1, Math.max(0, (now - began) / milliseconds));
      robot.spot = course ? along(course, share) : poseBetween(from, to, share);
      if (share === 1) robot.glide = null;
      moving = true;
    }
    return moving;
  }

  /** Those on the level that is shown. */
  placed() {
    return [...this.robots.values()].filter((robot) => this.shows(robot));
  }

  shows(robot) {
    return Boolean(robot?.spot) && (robot.level ?? undefined) === this.#floor.level;
  }

  /** Glide to where it reports, in the time since the status before. */
  #follow(robot, steps, now) {
    const [here, next] = robot.released;
    const to = robot.position ?? (here === undefined ? null : this.#floor.spotNamed(here));
    robot.target = next ?? here;
    if (!robot.spot || !to || steps === null) {
      Object.assign(robot, { spot: to, glide: null });
    } else if (differ(robot.glide?.to ?? robot.spot, to)) {
      const milliseconds = Math.max(POSITION_MILLISECONDS, steps * this.#stepMilliseconds);
      // A glide that has fallen behind, as in a fast replay, is cut short to keep to its lane.
      const isBehind = robot.glide && distance(robot.spot, robot.glide.to) > this.#floor.radius;
      robot.glide = { from: isBehind ? robot.glide.to : robot.spot, to, began: now, milliseconds };
    }
  }

  /** In lockstep a released move may not happen, so it is shown once it has. */
  #aim(robot, clock, leapt, now) {
    const [here, next] = robot.released;
    const target = clock === "wall" && robot.state === "moving" ? (next ?? here) : here;
    if (!robot.spot || leapt || target === undefined) {
      const spot = here === undefined ? null : this.#floor.spotNamed(here);
      Object.assign(robot, { spot, target: here, glide: null });
    }
    if (target === robot.target) return;
    // In lockstep a glide that has fallen behind is cut short, or followers would overlap leaders.
    const from = clock === "wall" ? robot.spot : this.#floor.spotNamed(robot.target);
    const to = this.#floor.spotNamed(target);
    const steps = clock === "wall" ? distance(from, to) / this.#floor.typicalLength : GLIDE_STEPS;
    const milliseconds = Math.max(1, steps * this.#stepMilliseconds);
    const ends = [robot.target, target].map((name) => this.#floor.numbers.get(name));
    // A robot that reports only nodes is taken to face as its lane says.
    const course = robot.body || this.#floor.isCurved(this.#floor.laneBetween(...ends))
      ? this.#floor.course(robot.vehicle, ...ends)
      : null;
    Object.assign(robot, { target, glide: { from, to, course, began: now, milliseconds } });
  }

  #keepTime(step, leapt, now) {
    if (step === this.#step) return;
    this.#step = step;
    const recent = this.#beats.filter((beat) => !leapt && now - beat.at < TEMPO_MILLISECONDS);
    this.#beats = [...recent, { step, at: now }];
    if (recent.length) this.#stepMilliseconds = (now - recent[0].at) / (step - recent[0].step);
  }
}

const differ = (a, b) => distance(a, b) > 0 || a.heading !== b.heading;

/** The nodes beyond a robot's release that its policy will probably take it through. */
export function likelyRoute(robot, outlook, floor) {
  if (outlook?.robot !== robot.name || robot.goal === null) return [];
  const end = outlook.route.indexOf(floor.numbers.get(robot.released.at(-1)));
  return end < 0 ? [] : outlook.route.slice(end + 1);
}
