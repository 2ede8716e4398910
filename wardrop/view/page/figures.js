// The figures: throughput, tasks, replan time and Nash gap.

import { byId, count, duration, setText } from "./dom.js";

// A rate is over a window of steps in lockstep, and else of seconds. Over less than a tenth of
// that it is mostly chance.
const WINDOW = { lockstep: 50, wall: 600 };
const SAMPLES_A_WINDOW = 50;
const WINDOWS_REMEMBERED = 6;

export class Figures {
  #samples = [];
  #run;

  show(status) {
    this.#remember(status);
    const { figures, clock } = status;
    const { throughput, span } = this.#samples.at(-1);
    const isTimed = clock !== "lockstep";
    const over = isTimed && throughput !== null ? `, over the last ${duration(span)}` : "";
    setText("throughput-unit", isTimed ? `Deliveries an hour${over}` : "Deliveries a step");
    const rate = isTimed ? count(Math.round(3600 * throughput)) : throughput?.toFixed(2);
    setText("throughput", throughput === null ? "–" : rate);
    setText("delivered", `${count(figures.tasks.done)} delivered`);
    setText("replan", `${Number(figures.replan_ms_median.toPrecision(3))} ms`);
    setText("gap", brief(figures.nash_gap));
    for (const key of ["throughput", "replan", "gap"]) this.#drawTrend(key);
    const open = figures.tasks.assigned + figures.tasks.started;
    const failed = figures.tasks.failed ? `, ${count(figures.tasks.failed)} failed` : "";
    setText(
      "task-states",
      `${count(open)} under way, ${count(figures.tasks.waiting)} waiting${failed}`,
    );
  }

  #remember({ run, clock, step, step_seconds, figures }) {
    const [now, window] = [clock === "lockstep" ? step : step * step_seconds, WINDOW[clock]];
    // A replay can be wound back, which leaves what came before.
    const kept = ({ at }) =>
      run === this.#run && at <= now && at > now - WINDOWS_REMEMBERED * window;
    this.#samples = this.#samples.filter(kept);
    this.#run = run;
    if (now - this.#samples.at(-1)?.at < window / SAMPLES_A_WINDOW) return;
    const done = figures.tasks.done;
    const since = this.#samples.findLast(({ at }) => at <= now - window) ?? this.#samples[0];
    const span = now - since?.at;
    const throughput = span >= window / 10 ? (done - since.done) / span : null;
    const [replan, gap] = [figures.replan_ms_median, figures.nash_gap];
    this.#samples.push({ at: now, done, throughput, span, replan, gap });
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
}

/** Two figures, and plain 0 for what is only rounding. */
function brief(value) {
  if (Math.abs(value) < 1e-9) return "0";
  return Math.abs(value) < 1e-3 ? value.toExponential(1) : String(Number(value.toPrecision(2)));
}
