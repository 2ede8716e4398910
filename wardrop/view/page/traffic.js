// The planner's view of the traffic, as numbers by node and by lane.

import { readDelays } from "./delays.js";

/** A robot on its parking spot, now or soon, is not congestion, and so is left out. */
export function readTraffic(message, floor, status) {
  const congestion = floats(message.congestion);
  for (const robot of status.robots) {
    if (robot.step === "park" && robot.goal) congestion[floor.numbers.get(robot.goal)] -= 1;
    else if (robot.state === "idle") congestion[floor.numbers.get(robot.released[0])] -= 1;
  }
  const delays = readDelays(bytesOf(message.delays));
  return { congestion, flow: floats(message.standing_flow), delays, robots: message.robots };
}

export function bytesOf(base64) {
  const text = atob(base64);
  return new Uint8Array(text.length).map((_, place) => text.charCodeAt(place));
}

const floats = (base64) => new Float32Array(bytesOf(base64).buffer);
