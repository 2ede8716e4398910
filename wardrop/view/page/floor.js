// The floor's geometry, in metres. A node or a lane is its place in the floor's lists.

const quantile = (values, share) =>
  Float64Array.from(values).sort()[Math.floor(share * (values.length - 1))];

const extent = (values) => [
  values.reduce((least, value) => Math.min(least, value)),
  values.reduce((most, value) => Math.max(most, value)),
];

export class Floor {
  constructor(message) {
    Object.assign(this, message);
    this.numbers = new Map(this.nodes.map((name, node) => [name, node]));
    const lanes = new Map(this.tails.map((tail, lane) => [`${tail} ${this.heads[lane]}`, lane]));
    this.opposites = this.tails.map((tail, lane) => lanes.get(`${this.heads[lane]} ${tail}`) ?? -1);
    [this.left, this.right] = extent(this.x);
    [this.bottom, this.top] = extent(this.y);

    const lengths = this.tails.map((_, lane) => this.length(lane)).filter(Boolean);
    this.typicalLength = quantile(lengths, 0.5) ?? 1;
    this.isGrid = this.#looksLikeGrid();
    // How wide to draw what stands on a node: easy to see, and seldom overlapping.
    const span = Math.max(this.right - this.left, this.top - this.bottom, 1);
    const room = Math.min(quantile(lengths, 0.25) ?? 1, Math.max(span / 30, 2 * this.radius));
    this.size = this.isGrid ? this.typicalLength : room;
  }

  spot(node) {
    return { x: this.x[node], y: this.y[node] };
  }

  spotNamed(name) {
    return this.spot(this.numbers.get(name));
  }

  ends(lane) {
    return [this.spot(this.tails[lane]), this.spot(this.heads[lane])];
  }

  length(lane) {
    return distance(...this.ends(lane));
  }

  /** The node at a point or else the lane, as a selection. `reach` is in metres. */
  placeAt(point, reach) {
    const nodeReach = Math.max(0.36 * this.size, reach / 2);
    const node = nearest(this.nodes.keys(), (n) => distance(point, this.spot(n)), nodeReach);
    if (node !== undefined) return { node };
    const laneReach = Math.max(0.36 * this.size, reach);
    const lane = nearest(this.tails.keys(), (l) => offSegment(point, ...this.ends(l)), laneReach);
    return lane === undefined ? null : { lane };
  }

  /** Square cells, each with lanes both ways to all its free neighbours, and no other lane. */
  #looksLikeGrid() {
    const side = this.typicalLength;
    const cells = this.x.map((x, node) => [
      (x - this.left) / side,
      (this.y[node] - this.bottom) / side,
    ]);
    if (!cells.flat().every(Number.isInteger)) return false;
    const free = new Set(cells.map(String));
    const beside = ([x, y]) => free.has(`${x + 1},${y}`) + free.has(`${x},${y + 1}`);
    const pairs = cells.reduce((sum, cell) => sum + beside(cell), 0);
    return 2 * pairs === this.tails.length && this.tails.every((_, l) => this.length(l) === side);
  }
}

export const distance = (a, b) => Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2);

export const between = (a, b, share) => ({
  x: a.x + share * (b.x - a.x),
  y: a.y + share * (b.y - a.y),
});

/** The candidate whose distance is least, if that is within reach. */
export function nearest(candidates, distanceOf, reach) {
  let best;
  for (const candidate of candidates) {
    const away = distanceOf(candidate);
    if (away < reach) [best, reach] = [candidate, away];
  }
  return best;
}

function offSegment(point, a, b) {
  const along = (point.x - a.x) * (b.x - a.x) + (point.y - a.y) * (b.y - a.y);
  const share = along / distance(a, b) ** 2 || 0;
  return distance(point, between(a, b, Math.min(1, Math.max(0, share))));
}
