// The panel of figures: throughput, replan time, Nash gap, and what the robots are doing.

import { button, byId, count, element, fill, setText } from "./dom.js";
import { TROUBLES } from "./fleet.js";

const REMEMBERED_STEPS = 300;
const THROUGHPUT_STEPS = 50;
const WARM_UP_STEPS = 5; // a rate over fewer steps is mostly chance
const TROUBLES_LISTED = 5;
const GROUPS = ["moving", "handling", "waiting", "idle", "trouble"];

export class Figures {
  #samples = []; // at most one a step
  #run;
  #onSelect;

  constructor(onSelect) {
    this.#onSelect = onSelect;
  }

  show(status) {
    this.#remember(status);
    const { figures } = status;
    const { throughput } = this.#samples.at(-1);
    setText("throughput", throughput === null ? "–" : throughput.toFixed(2));
    setText("delivered", `${count(figures.tasks.done)} delivered`);
    setText("replan", `${Number(figures.replan_ms_median.toPrecision(3))} ms`);
    setText("gap", brief(figures.nash_gap));
    for (const key of ["throughput", "replan", "gap"]) this.#drawTrend(key);
    const open = figures.tasks.assigned + figures.tasks.started;
    const failed = figures.tasks.failed ? `, ${count(figures.tasks.failed)} failed` : "";
    setText(
      "task-states",
      `Tasks: ${count(open)} under way, ${count(figures.tasks.waiting)} waiting${failed}`,
    );
    this.#showRobots(status.robots);
  }

  #remember({ run, step, figures }) {
    // A replay can be wound back, which leaves what came before.
    const kept = ({ at }) => run === this.#run && at <= step && at > step - REMEMBERED_STEPS;
    this.#samples = this.#samples.filter(kept);
    this.#run = run;
    if (Math.floor(this.#samples.at(-1)?.at) === Math.floor(step)) return;
    const done = figures.tasks.done;
    const since =
      this.#samples.findLast(({ at }) => at <= step - THROUGHPUT_STEPS) ?? this.#samples[0];
    const enough = since && step - since.at >= WARM_UP_STEPS;
    const throughput = enough ? (done - since.done) / (step - since.at) : null;
    const [replan, gap] = [figures.replan_ms_median, figures.nash_gap];
    this.#samples.push({ at: step, done, throughput, replan, gap });
  }

  #drawTrend(key) {
    const samples = this.#samples.filter((sample) => sample[key] !== null);
    const [first, last] = [samples[0], samples.at(-1)];
    if (first === last) return byId(`${key}-line`).removeAttribute("d");
    const most = Math.max(...samples.map((sample) => sample[key]), 1e-6);
    const x = (sample) => (100 * (sample.at - first.at)) / (last.at - first.at);
    const y = (sample) => 29 - (27 * sample[key]) / most;
    const points = samples.map((sample) => `${x(sample)} ${y(sample)}`).join(" ");
    // The outline closes outside the picture, so that only its top is seen.
    byId(`${key}-line`).setAttribute("d", `M-5 40 V${y(first)} L${points} H105 V40`);
  }

  #showRobots(robots) {
    const groupOf = ({ state }) =>
      TROUBLES.has(state) ? "trouble" : state === "joining" ? "idle" : state;
    const members = (group) => robots.filter((robot) => groupOf(robot) === group);
    const sizes = GROUPS.map((group) => [group, members(group).length]);
    const key = (group) => element("i", { className: `key ${group}` });
    setText("robot-count", `${count(robots.length)} robot${robots.length === 1 ? "" : "s"}`);
    const bar = byId("robot-bar");
    if (!bar.children.length) bar.append(...GROUPS.map(key));
    sizes.forEach(([, size], place) => (bar.children[place].style.flexGrow = size));
    const label = ([group, size]) =>
      element(
        "span",
        {},
        key(group),
        `${count(size)} ${group === "trouble" ? "in need of help" : group}`,
      );
    fill(
      byId("robot-states"),
      sizes.filter(([group, size]) => size || group !== "trouble").map(label),
    );
    const row = ({ name, state }) =>
      element(
        "li",
        {},
        button(name, () => this.#onSelect({ robot: name }), "link"),
        pill(state),
      );
    fill(byId("troubles"), members("trouble").slice(0, TROUBLES_LISTED).map(row));
  }
}

const pill = (text) => element("span", { className: "pill bad" }, text);

/** Two figures, and plain 0 for what is only rounding. */
function brief(value) {
  if (Math.abs(value) < 1e-9) return "0";
  return Math.abs(value) < 1e-3 ? value.toExponential(1) : String(Number(value.toPrecision(2)));
}
