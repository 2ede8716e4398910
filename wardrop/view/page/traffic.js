// The planner's view of the traffic, as numbers by node and by lane.

/** A parked robot is sure to be where it is, but it is not congestion, and so is left out. */
export function readTraffic(message, floor, status) {
  const congestion = floats(message.congestion);
  for (const robot of status.robots) {
    if (robot.state === "idle") congestion[floor.numbers.get(robot.released[0])] -= 1;
  }
  return { congestion, flow: floats(message.standing_flow) };
}

function floats(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length).map((_, place) => text.charCodeAt(place));
  return new Float32Array(bytes.buffer);
}
