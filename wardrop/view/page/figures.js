// The figures: throughput, tasks, replan time and Nash gap.

import { byId, setText } from "./dom.js";
import { count, duration } from "./words.js";

/** `trend` is the server's, so that it does not depend on what this page has seen. */
export function showFigures({ status: { figures, clock }, trend, traffic }) {
  const { throughput = null, span } = trend.at(-1) ?? {};
  const isTimed = clock !== "lockstep";
  const over = isTimed && throughput !== null ? `, over the last ${duration(span)}` : "";
  setText("throughput-unit", isTimed ? `Deliveries an hour${over}` : "Deliveries a step");
  const rate = isTimed ? count(Math.round(3600 * throughput)) : throughput?.toFixed(2);
  setText("throughput", throughput === null ? "–" : rate);
  setText("delivered", `${count(figures.tasks.done)} delivered`);
  setText("replan", `${Number(figures.replan_ms_median.toPrecision(3))} ms`);
  setText("gap", `${brief(figures.nash_gap)} ${isTimed ? "s" : "steps"}`);
  for (const id of ["delay-layer", "delay-key"]) byId(id).hidden = !traffic?.delays.size;
  for (const key of ["throughput", "replan", "gap"]) drawTrend(trend, key);
  const open = figures.tasks.assigned + figures.tasks.started;
  const failed = figures.tasks.failed ? `, ${count(figures.tasks.failed)} failed` : "";
  const late = figures.late_tasks ? `, ${count(figures.late_tasks)} late` : "";
  setText("task-states", `${count(open)} under way, ${count(figures.tasks.waiting)} waiting${late}${failed}`);
}

function drawTrend(trend, key) {
  const samples = trend.filter((sample) => sample[key] !== null);
  const [first, last] = [samples[0], samples.at(-1)];
  if (first === last) return byId(`${key}-line`).removeAttribute("d");
  const most = Math.max(...samples.map((sample) => sample[key]), 1e-6);
  const x = (sample) => (100 * (sample.at - first.at)) / (last.at - first.at);
  const y = (sample) => 29 - (27 * sample[key]) / most;
  const points = samples.map((sample) => `${x(sample)} ${y(sample)}`).join(" ");
  // The outline closes outside the picture, so that only its top is seen.
  byId(`${key}-line`).setAttribute("d", `M-5 40 V${y(first)} L${points} H105 V40`);
}

/** Two figures, and plain 0 for what is only rounding. */
function brief(value) {
  if (Math.abs(value) < 1e-9) return "0";
  return Math.abs(value) < 1e-3 ? value.toExponential(1) : value.toLocaleString("en", { maximumSignificantDigits: 2 });
}
