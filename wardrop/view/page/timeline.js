// A replay's controls. The page keeps its own time, and asks for the scene at that step.

import { byId, setText, showNotice } from "./dom.js";
import { readSeconds, stopwatch } from "./words.js";

const LOCKSTEP_SECONDS = 0.3; // of a step at 1×, as in a live view
const MAX_FRAME_MILLISECONDS = 500; // a hidden page gets no frames, and goes on where it was

export class Timeline {
  step = 0;
  #playing = true;
  #lastStep = 0;
  #lastFrame = 0;
  #stepSeconds = null; // in lockstep, where time is counted in steps

  constructor() {
    byId("seek").oninput = () => (this.step = byId("seek").valueAsNumber);
    byId("play").onclick = () => {
      if (this.step >= this.#lastStep) this.step = 0;
      this.#playing = !this.#playing;
    };
    byId("moment").onfocus = () => byId("moment").select();
    byId("moment").onchange = () => this.#goTo(byId("moment").value);
  }

  /** Call on each animation frame. */
  advance({ status, last_step }, now) {
    const seconds = Math.min(now - this.#lastFrame, MAX_FRAME_MILLISECONDS) / 1000;
    this.#stepSeconds = status.clock === "lockstep" ? null : status.step_seconds;
    [this.#lastFrame, this.#lastStep] = [now, last_step];
    const steps = (seconds * byId("speed").value) / (this.#stepSeconds ?? LOCKSTEP_SECONDS);
    if (this.#playing) this.step += steps;
    if (this.step >= last_step) [this.step, this.#playing] = [last_step, false];
    Object.assign(byId("seek"), { max: last_step, value: this.step });
    if (document.activeElement !== byId("moment")) byId("moment").value = this.#written(this.step);
    setText("length", `of ${this.#written(last_step)}`);
    setText("play", this.#playing ? "Pause" : "Play");
  }

  #written(step) {
    return this.#stepSeconds ? stopwatch(step * this.#stepSeconds + 1e-6) : String(Math.floor(step));
  }

  #goTo(typed) {
    const [step, example] = this.#stepSeconds
      ? [readSeconds(typed) / this.#stepSeconds, "a time such as 1:30, 90 or 2 min"]
      : [Number(typed.trim() || NaN), "the number of a step"];
    if (step >= 0) [this.step, this.#playing] = [Math.min(step, this.#lastStep), false];
    else showNotice(`Type ${example}.`);
    byId("moment").blur();
  }
}
