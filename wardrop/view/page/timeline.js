// A replay's controls. The page keeps its own time, and asks for the scene at that step.

import { byId, setText } from "./dom.js";

const LOCKSTEP_SECONDS = 0.3; // of a step at 1×, as in a live view
const MAX_FRAME_MILLISECONDS = 500; // a hidden page gets no frames, and goes on where it was

export class Timeline {
  step = 0;
  #playing = true;
  #lastStep = 0;
  #lastFrame = 0;

  constructor() {
    byId("seek").oninput = () => (this.step = byId("seek").valueAsNumber);
    byId("play").onclick = () => {
      if (this.step >= this.#lastStep) this.step = 0;
      this.#playing = !this.#playing;
    };
  }

  /** Call on each animation frame. */
  advance({ status, last_step }, now) {
    const seconds = Math.min(now - this.#lastFrame, MAX_FRAME_MILLISECONDS) / 1000;
    const stepSeconds = status.clock === "lockstep" ? LOCKSTEP_SECONDS : status.step_seconds;
    [this.#lastFrame, this.#lastStep] = [now, last_step];
    if (this.#playing) this.step += (seconds * byId("speed").value) / stepSeconds;
    if (this.step >= last_step) [this.step, this.#playing] = [last_step, false];
    Object.assign(byId("seek"), { max: last_step, value: this.step });
    setText("play", this.#playing ? "Pause" : "Play");
  }
}
