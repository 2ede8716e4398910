"""A small world that drives a Fleet and checks every joint move. It shares no code with it."""

from itertools import pairwise

import networkx as nx
import numpy as np

from planner import Warehouse
from planner.fleet.lockstep.solver import Fleet
from planner.fleet.moves import Rules
from planner.solver import NO_GOAL, Situation


def warehouse_of(graph):
    """The graph with its nodes numbered in order, and laid out on a line."""
    graph = nx.convert_node_labels_to_integers(graph)
    nx.set_node_attributes(graph, {node: (node, 0) for node in graph}, "pos")
    return Warehouse(graph)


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


class World:
    """With `rings` false, a move is made only if its target is free, as under the wall clock."""

    def __init__(
        self, graph, positions, goals, *, delay=0.0, rings=True, swept=None, seed=0, **settings
    ):
        self.warehouse = warehouse_of(graph)
        self.graph, self.rings, self.swept = self.warehouse.graph, rings, swept or {}
        self.lanes = list(zip(self.warehouse.lanes.tail, self.warehouse.lanes.head, strict=True))
        rules = Rules(rings=rings, swept=self._swept_rows() if swept else None)
        self.fleet = Fleet(self.warehouse, seed=seed, rules=rules, **settings)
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
        )

    def step(self, budget=None, held=()):
        self.plan = self.fleet.replan(self.situation(), budget)
        targets = self.plan.targets.tolist()
        self._check(targets)
        late = {r for r in range(len(targets)) if r in held or self.rng.random() < self.delay}
        if not self.rings:
            late |= {r for r, target in enumerate(targets) if target in self.positions}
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

    def _check(self, targets):
        assert len(set(targets)) == len(targets), "two robots sent to one node"
        assert self.plan.rows["target"][self.plan.first[:-1]].tolist() == targets
        moves = nx.DiGraph()
        for robot, (here, there) in enumerate(zip(self.positions, targets, strict=True)):
            if here != there:
                moves.add_edge(here, there)
                assert robot not in self.pinned
                assert self.open_lanes[self.access.get(robot, 0), self.lanes.index((here, there))]
                assert not {*self.positions, *targets} & set(self.swept.get((here, there), ()))
        assert all(self.rings and len(ring) > 2 for ring in nx.simple_cycles(moves))

    def _swept_rows(self):
        rows = [self.swept.get(lane, []) for lane in self.lanes]
        first = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        return first, np.array([node for row in rows for node in row], np.int32)


def can_arrive(graph, positions, robot, goal, rings, swept):
    """By brute force: whether any sequence of moves by anyone takes a robot to its goal."""
    graph = nx.DiGraph(graph)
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
