// Points, poses and lines, in the plane. A pose is a point with a `heading`, which may be unknown.

export const distance = (a, b) => Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2);

export const between = (a, b, share) => ({
  x: a.x + share * (b.x - a.x),
  y: a.y + share * (b.y - a.y),
});

/** From one heading to another, by the shorter way. */
export const turn = (from, to) => Math.atan2(Math.sin(to - from), Math.cos(to - from));

export function poseBetween(a, b, share) {
  const turned = a.heading + share * turn(a.heading, b.heading);
  return { ...between(a, b, share), heading: share < 1 && !Number.isNaN(turned) ? turned : b.heading };
}

export const lengthOf = (line) =>
  line.reduce((sum, point, place) => sum + distance(line[place - 1] ?? point, point), 0);

/** The pose at a share of a line's length, and the line's `direction` there. */
export function along(line, share) {
  let [left, place] = [share * lengthOf(line), 1];
  for (; place < line.length - 1 && left > distance(line[place - 1], line[place]); place++) {
    left -= distance(line[place - 1], line[place]);
  }
  const [a, b] = [line[place - 1], line[place]];
  const direction = Math.atan2(b.y - a.y, b.x - a.x);
  return { ...poseBetween(a, b, Math.min(1, left / distance(a, b) || 0)), direction };
}

/** The `pose` of a line that is nearest to a point, how far `away`, and the place of the `next`. */
export function project(point, line) {
  let best = { away: Infinity };
  for (let next = 1; next < line.length; next++) {
    const [a, b] = [line[next - 1], line[next]];
    const forward = (point.x - a.x) * (b.x - a.x) + (point.y - a.y) * (b.y - a.y);
    const pose = poseBetween(a, b, Math.min(1, Math.max(0, forward / distance(a, b) ** 2 || 0)));
    if (distance(point, pose) < best.away) best = { pose, away: distance(point, pose), next };
  }
  return best;
}

/** 0 inside. */
export function offPolygon(point, corners) {
  const crossings = corners.filter((b, place) => {
    const a = corners.at(place - 1);
    if (a.y > point.y === b.y > point.y) return false;
    return point.x < between(a, b, (point.y - a.y) / (b.y - a.y)).x;
  });
  return crossings.length % 2 ? 0 : project(point, [...corners, corners[0]]).away;
}

/** The convex hull, anticlockwise. */
export function hull(points) {
  const half = (sorted) => {
    const chain = [];
    const bendsLeft = ([a, b], c) => (b.x - a.x) * (c.y - a.y) > (b.y - a.y) * (c.x - a.x);
    for (const point of sorted) {
      while (chain.length > 1 && !bendsLeft(chain.slice(-2), point)) chain.pop();
      chain.push(point);
    }
    return chain.slice(0, -1);
  };
  const sorted = points.toSorted((a, b) => a.x - b.x || a.y - b.y);
  return [...half(sorted), ...half(sorted.toReversed())];
}

/** The candidate whose distance is least, if that is within reach. */
export function nearest(candidates, distanceOf, reach) {
  let best;
  for (const candidate of candidates) {
    const away = distanceOf(candidate);
    if (away < reach) [best, reach] = [candidate, away];
  }
  return best;
}
