"""A small world that drives a Fleet and checks every joint move. It shares no code with it."""

from collections import defaultdict
from itertools import pairwise

import networkx as nx
import numpy as np

from planner import Warehouse
from planner.fleet.lockstep.solver import Fleet
from planner.solver import NO_GOAL, Situation

# A picture, then the letters of the robots' starts and of their goals
TIGHT_PLACES = {
    "far alcove": ("###############.######## a......................b", "ab", "ba"),
    "two dead ends": ("ab.......... cd.######### ##.######### ..........AB", "abcd", "ABBA"),
    "dead end full of idlers": ("....####### ...abcdefgh ....#######", "abcdefgh", "h-------"),
    "one lane": ("a.b#######e.f .....g.h..... c.d#######i.j", "abcdefghij", "jifedcabba"),
    "crossing": ("###a### ###.### b.....c ###.### ###d###", "abcd", "dcba"),
}


def warehouse_of(graph, cells=None):
    """The graph with its nodes numbered in order, and laid out on cells or else on a line."""
    graph = nx.convert_node_labels_to_integers(graph)
    spots = {n: (cells[n][1], -cells[n][0]) if cells else (n, 0) for n in graph}
    nx.set_node_attributes(graph, spots, "pos")
    return Warehouse(graph)


def random_graph(rng, one_way):
    """A tree with up to two more lanes. Where some are one-way, it stays strongly connected."""
    size = rng.randint(4, 10)
    graph = nx.empty_graph(size)
    graph.add_edges_from((node, rng.randrange(max(0, node - 3), node)) for node in range(1, size))
    graph.add_edges_from(rng.sample(range(size), 2) for _ in range(rng.randint(one_way, 2)))
    return _with_one_way_lanes(rng, graph, one_way)


def _with_one_way_lanes(rng, graph, one_way):
    graph = nx.DiGraph(graph)
    for lane in rng.sample(list(graph.edges), len(graph.edges)) if one_way else []:
        graph.remove_edge(*lane)
        if not nx.is_strongly_connected(graph):
            graph.add_edge(*lane)
    return graph


def drawn(picture):
    """A grid, and the number of the node under each letter."""
    marks = {
        (r, c): mark
        for r, row in enumerate(picture.split())
        for c, mark in enumerate(row)
        if mark != "#"
    }
    graph = nx.empty_graph(marks)
    graph.add_edges_from(
        ((r, c), near) for r, c in marks for near in ((r + 1, c), (r, c + 1)) if near in marks
    )
    return graph, {mark: node for node, mark in enumerate(marks.values())}


def random_grid(rng, one_way):
    """A few cells that hang together. Where some lanes are one-way, it stays strongly connected."""
    whole, cells = nx.grid_2d_graph(4, 4), [(1, 1)]
    for _ in range(rng.randint(3, 9)):
        cells.append(rng.choice(sorted(nx.node_boundary(whole, cells))))
    return _with_one_way_lanes(rng, whole.subgraph(cells), one_way)


class World:
    """With `turning`, the graph's nodes are (row, column), and robots start facing east."""

    def __init__(self, graph, positions, goals, *, delay=0.0, seed=0, **settings):
        self.cells = list(graph) if settings.get("turning") else None
        self.headings = defaultdict(int)
        self.warehouse = warehouse_of(graph, self.cells)
        self.graph = self.warehouse.graph
        self.lanes = list(zip(self.warehouse.lanes.tail, self.warehouse.lanes.head, strict=True))
        self.fleet = Fleet(self.warehouse, seed=seed, **settings)
        self.rng, self.delay = np.random.default_rng(seed), delay
        self.positions, self.goals = list(positions), list(goals)
        self.next_goals, self.pinned, self.access, self.impacts = {}, set(), {}, {}
        self.open_lanes = np.ones((1, len(self.lanes)), bool)
        self.arrived, self.plan = set(), None

    def close(self, *rows):
        """Give each access row its set of closed lanes."""
        self.open_lanes = np.array([[lane not in row for lane in self.lanes] for row in rows])

    def situation(self):
        robots = range(len(self.positions))
        return Situation(
            positions=np.array(self.positions, np.int32),
            goals=np.array([NO_GOAL if g is None else g for g in self.goals], np.int32),
            next_goals=np.array([self.next_goals.get(r, NO_GOAL) for r in robots], np.int32),
            delays=np.full(len(robots), self.delay),
            impacts=np.array([self.impacts.get(r, 1.0) for r in robots]),
            pinned=np.array([r in self.pinned for r in robots], bool),
            access=np.array([self.access.get(r, 0) for r in robots], np.int32),
            open_lanes=self.open_lanes,
            headings=np.array([self.headings[r] for r in robots], np.int32) if self.cells else None,
        )

    def step(self, budget=None, held=()):
        self.plan = self.fleet.replan(self.situation(), budget)
        targets = self.plan.targets.tolist()
        assert self.plan.rows["target"][self.plan.first[:-1]].tolist() == targets
        late = {r for r in range(len(targets)) if r in held or self.rng.random() < self.delay}
        if self.cells:
            targets = [self._steer(r, target, r in late) for r, target in enumerate(targets)]
        self._check(targets)
        while late:
            for robot in late:
                targets[robot] = self.positions[robot]
            blocked = {self.positions[robot] for robot in late}
            late = {r for r, t in enumerate(targets) if t in blocked and t != self.positions[r]}
        self.positions = targets
        self.arrived |= {r for r, goal in enumerate(self.goals) if targets[r] == goal}

    def run(self, steps, wanted=None, keep_goals=False):
        """Step until the wanted robots have arrived, and return how long that took, or None."""
        wanted = (
            {r for r, g in enumerate(self.goals) if g is not None} if wanted is None else wanted
        )
        for step in range(1, steps + 1):
            self.step()
            for robot in () if keep_goals else self.arrived:
                self.goals[robot] = None
            if wanted <= self.arrived:
                return step
        return None

    def _steer(self, robot, target, late):
        here = self.positions[robot]
        if target == here:
            return here
        way = tuple(np.subtract(self.cells[target], self.cells[here]))
        side = ([(0, 1), (-1, 0), (0, -1), (1, 0)].index(way) - self.headings[robot]) % 4
        if side and not late:
            assert robot not in self.pinned
            self.headings[robot] = (self.headings[robot] + (1 if side == 1 else -1)) % 4
        return here if side else target

    def _check(self, targets):
        assert len(set(targets)) == len(targets), "two robots sent to one node"
        moves = nx.DiGraph()
        for robot, (here, there) in enumerate(zip(self.positions, targets, strict=True)):
            if here != there:
                moves.add_edge(here, there)
                assert robot not in self.pinned
                assert self.open_lanes[self.access.get(robot, 0), self.lanes.index((here, there))]
        assert all(len(ring) > 2 for ring in nx.simple_cycles(moves))


def can_arrive(graph, positions, robot, goal, rings=True, swept=None):
    """By brute force: whether any sequence of moves by anyone takes a robot to its goal."""
    graph, swept = nx.DiGraph(graph), swept or {}
    cycles = [c for c in nx.simple_cycles(graph) if len(c) > 2] if rings else []
    shifts = [{u: v} for u, v in graph.edges] + [dict(pairwise([*c, c[0]])) for c in cycles]
    start = (positions[robot], frozenset(positions))
    seen, todo = {start}, [start]
    while todo:
        here, taken = todo.pop()
        if here == goal:
            return True
        for shift in shifts:
            after = frozenset(shift.get(node, node) for node in taken)
            clear = all(taken.isdisjoint(swept.get(lane, ())) for lane in shift.items())
            state = (shift.get(here, here), after)
            if taken >= shift.keys() and len(after) == len(taken) and clear and state not in seen:
                seen.add(state)
                todo.append(state)
    return False
