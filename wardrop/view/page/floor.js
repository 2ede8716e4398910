// The floor's geometry, in metres. A node or a lane is its place in the floor's lists.

import { distance, lengthOf, nearest, project } from "./geometry.js";
import { inOrder } from "./words.js";

const quantile = (values, share) =>
  Float64Array.from(values).sort()[Math.floor(share * (values.length - 1))];

const extent = (values) => [
  values.reduce((least, value) => Math.min(least, value)),
  values.reduce((most, value) => Math.max(most, value)),
];

export class Floor {
  #cabins;
  #points;
  #pieces; // of lanes that have holding points
  #lanes;
  #courses; // these three have an entry for each of the rules
  #ways;
  #stands;
  #curves = new Map(); // by lane: its lines, if any of them is curved

  constructor(message, courses) {
    Object.assign(this, message);
    this.#points = new Set(this.holding_points);
    this.#pieces = new Set(this.pieces.flatMap(([, pieces]) => pieces));
    this.numbers = new Map(this.nodes.map((name, node) => [name, node]));
    this.placeNames = new Map(this.places.map(([name, node]) => [node, name]));
    const lanes = new Map(this.tails.map((tail, lane) => [`${tail} ${this.heads[lane]}`, lane]));
    this.opposites = this.tails.map((tail, lane) => lanes.get(`${this.heads[lane]} ${tail}`) ?? -1);
    [this.#lanes, this.#courses] = [lanes, courses];
    this.#ways = this.rules.map(({ ways }) => new Map(ways));
    this.#stands = this.rules.map(({ stands }) => new Map(stands));
    this.#findCurves();
    this.levelNames = [...new Set(this.levels)].sort(inOrder);
    this.level = this.levelNames[0]; // the one on show; undefined if there is only one
    this.#cabins = new Set(this.shared.flatMap((s) => (s.kind === "lift" ? s.nodes : [])));
    const bends = [...this.#curves.values()].flat(2);
    [this.left, this.right] = extent([...this.x, ...bends.map(({ x }) => x)]);
    [this.bottom, this.top] = extent([...this.y, ...bends.map(({ y }) => y)]);

    const lengths = [...this.tails.keys()]
      .filter((lane) => !this.#pieces.has(lane))
      .filter((lane) => this.levels[this.tails[lane]] === this.levels[this.heads[lane]])
      .map((lane) => this.length(lane))
      .filter(Boolean);
    this.typicalLength = quantile(lengths, 0.5) ?? 1;
    this.isGrid = this.#looksLikeGrid();
    // How wide to draw what stands on a node: easy to see, and seldom overlapping.
    const span = Math.max(this.right - this.left, this.top - this.bottom, 1);
    const room = Math.min(quantile(lengths, 0.25) ?? 1, Math.max(span / 30, 2 * this.radius));
    this.size = this.isGrid ? this.typicalLength : room;
  }

  /** Take in an occupancy map, which may reach beyond the lanes. */
  surround(picture) {
    this.picture = picture;
    [this.left, this.right] = extent([this.left, this.right, ...picture.corners.map((c) => c.x)]);
    [this.bottom, this.top] = extent([this.bottom, this.top, ...picture.corners.map((c) => c.y)]);
  }

  spot(node) {
    return { x: this.x[node], y: this.y[node] };
  }

  shows(node) {
    return this.levels[node] === this.level;
  }

  /** A ramp is on both of its levels, and a lift's ride on neither. */
  showsLane(lane) {
    const ends = [this.tails[lane], this.heads[lane]];
    const shown = ends.filter((node) => this.shows(node)).length;
    return shown === 2 || (shown === 1 && !ends.every((node) => this.#cabins.has(node)));
  }

  shownNodes() {
    return [...this.nodes.keys()].filter((node) => this.shows(node));
  }

  shownLanes() {
    return [...this.tails.keys()].filter((lane) => this.showsLane(lane));
  }

  /** Whether a node is the map's own, and no holding point. */
  isOwn(node) {
    return !this.#points.has(node);
  }

  /** The map's own lanes on this level, without their pieces. */
  ownLanes() {
    return this.shownLanes().filter((lane) => !this.#pieces.has(lane));
  }

  /** The doors, the lifts or the zones, each as far as it is on this level. */
  sharedOf(kind) {
    return this.shared
      .filter((shared) => shared.kind === kind)
      .map(({ name, nodes, lanes }) => ({
        name,
        nodes: nodes.filter((node) => this.shows(node)),
        lanes: lanes.filter((lane) => this.showsLane(lane)),
      }));
  }

  sharedNamed(name) {
    return this.shared.find((each) => each.name === name);
  }

  /** A node at a door or in a lift, on this level if it has one. */
  nodeOf(name) {
    const { nodes, lanes } = this.sharedNamed(name);
    const near = [...nodes, ...lanes.map((lane) => this.tails[lane])];
    return near.find((node) => this.shows(node)) ?? near[0];
  }

  /** What people call a node. */
  called(node) {
    return this.placeNames.get(node) ?? this.nodes[node];
  }

  /** Likewise, by the node's name. */
  placeOf(name) {
    return this.called(this.numbers.get(name)) ?? name;
  }

  spotNamed(name) {
    return this.spot(this.numbers.get(name));
  }

  ends(lane) {
    return [this.spot(this.tails[lane]), this.spot(this.heads[lane])];
  }

  laneBetween(tail, head) {
    return this.#lanes.get(`${tail} ${head}`);
  }

  /** What to draw for a lane. Types of vehicle may each have a curve of their own. */
  lines(lane) {
    return this.#curves.get(lane) ?? [this.ends(lane)];
  }

  isCurved(lane) {
    return this.#curves.has(lane);
  }

  length(lane) {
    return lengthOf(this.lines(lane)[0]);
  }

  /** The poses that a type goes through from one node to the next. */
  course(vehicle, tail, head) {
    const given = this.#courses[this.#rulesFor(vehicle)]?.[this.laneBetween(tail, head)];
    if (given) return given.map(([x, y, heading]) => ({ x, y, heading }));
    const [from, to] = [this.spot(tail), this.spot(head)];
    const heading = distance(from, to) ? Math.atan2(to.y - from.y, to.x - from.x) : undefined;
    return [from, to].map((spot) => ({ ...spot, heading }));
  }

  /** What the map says to a type about a lane. */
  way(vehicle, lane) {
    return this.#ways[this.#rulesFor(vehicle)]?.get(lane) ?? {};
  }

  /** Likewise, about a node. */
  stand(vehicle, node) {
    return this.#stands[this.#rulesFor(vehicle)]?.get(node) ?? {};
  }

  #rulesFor(vehicle) {
    const own = this.rules.findIndex((rules) => (rules.vehicle ?? null) === (vehicle ?? null));
    return own >= 0 ? own : this.rules.findIndex((rules) => rules.vehicle === "*");
  }

  #findCurves() {
    const types = this.rules.map((rules, place) => ({ ...rules, courses: this.#courses[place] }));
    const curved = types.flatMap(({ ways = [] }) => ways.filter(([, way]) => way.curve));
    const driving = types.filter(({ vehicle }) => this.vehicles.some((v) => v.name === vehicle));
    const closed = new Map(driving.map((type) => [type, new Set(type.closed)]));
    for (const lane of new Set(curved.map(([lane]) => lane))) {
      const users = driving.filter((type) => !closed.get(type).has(lane));
      const courses = users.length
        ? users.map(({ courses }) => courses[lane])
        : types.map(({ courses }) => courses[lane]).filter(Boolean);
      const lines = courses.map((poses) => poses?.map(([x, y]) => ({ x, y })) ?? this.ends(lane));
      this.#curves.set(lane, [...new Map(lines.map((l) => [JSON.stringify(l), l])).values()]);
    }
  }

  /** The node at a point or else the lane, as a selection. `reach` is in metres. */
  placeAt(point, reach) {
    const nodeReach = Math.max(0.36 * this.size, reach / 2);
    const own = this.shownNodes().filter((node) => this.isOwn(node));
    const node = nearest(own, (n) => distance(point, this.spot(n)), nodeReach);
    if (node !== undefined) return { node };
    const laneReach = Math.max(0.36 * this.size, reach);
    const away = (lane) => Math.min(...this.lines(lane).map((line) => project(point, line).away));
    const lane = nearest(this.ownLanes(), away, laneReach);
    return lane === undefined ? null : { lane };
  }

  /** Square cells, each with lanes both ways to all its free neighbours, and no other lane. */
  #looksLikeGrid() {
    if (this.levels.length || this.walls || this.#curves.size) return false;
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
