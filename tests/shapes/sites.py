"""Random sites with curves and spurs, and a fleet of two types that drives them."""

import cmath
import math
import random
from functools import cache
from itertools import pairwise

import networkx as nx

from bench.realtime.robot import Robot
from msgs.ways import turn
from planner import Controller, Vehicle, Warehouse
from sim.world.building import Building
from sim.world.contacts import Contacts
from sim.world.messages import Furnish
from tests.shapes.sweeping import covered, gap, path_of, poses_along

TICK = 0.25
QUICK = {"speed": 3.0, "reverse_speed": 2.0, "acceleration": 6.0, "turn_rate": 3.0}
CORNERS = [(1.4, 0.5), (-1.0, 0.5), (-1.0, -0.5), (1.4, -0.5)]
FORKLIFT = Vehicle("forklift", CORNERS, turns_on_spot=False, **QUICK)
TOTE = Vehicle("tote", length=0.8, width=0.6, **QUICK)


def add_curve(graph, tail, head, leaving, arriving, **lane):
    """Between two directions of travel."""
    start, end = (complex(*graph.nodes[node]["pos"]) for node in (tail, head))
    pull = 0.39 * abs(end - start)
    one, other = start + cmath.rect(pull, leaving), end - cmath.rect(pull, arriving)
    graph.add_edge(tail, head, curve=f"{one.real} {one.imag} {other.real} {other.imag}", **lane)


def random_site(rng):
    """A one-way ring. Forklifts back out of spurs outside it, and totes have lanes across it."""
    graph, count = nx.DiGraph(), rng.randint(7, 11)
    radius = rng.uniform(2.2, 3.6) * count / math.tau
    angles = [math.tau * (k + rng.uniform(-0.15, 0.15)) / count for k in range(count)]

    def add(node, spot):
        graph.add_node(node, pos=(spot.real, spot.imag))

    for k, angle in enumerate(angles):
        add(f"r{k}", cmath.rect(radius, angle))
    for (j, start), (k, end) in pairwise([*enumerate(angles), (0, angles[0])]):
        add_curve(graph, f"r{j}", f"r{k}", start + math.pi / 2, end + math.pi / 2)
    for k in rng.sample(range(count), rng.randint(2, 3)):
        last, outwards = f"r{k}", cmath.rect(1, angles[k])
        for depth in range(rng.randint(1, 2)):
            add(node := f"s{k}.{depth}", outwards * (radius + 3 * (depth + 1) + 3j))
            leaving = angles[k] + (0 if depth else math.pi / 2)
            add_curve(graph, last, node, leaving, angles[k])
            add_curve(
                graph, node, last, angles[k] + math.pi, leaving + math.pi, backward="forklift"
            )
            last = node
    add("hub", cmath.rect(rng.uniform(0, 0.4) * radius, rng.uniform(0, math.tau)))
    for k in rng.sample(range(count), rng.randint(1, 3)):
        graph.add_edges_from([("hub", f"r{k}"), (f"r{k}", "hub")], vehicles="tote")
    return Warehouse(graph)


class Moves:
    """What each type can do on a site, and what is in the way, by the outlines themselves."""

    def __init__(self, warehouse, vehicles):
        self.warehouse, self.ways = warehouse, nx.DiGraph()
        ends = list(zip(warehouse.lanes.tail.tolist(), warehouse.lanes.head.tolist(), strict=True))
        self.paths = {
            (vehicle, *lane): path_of(warehouse, vehicle, *lane)
            for vehicle in vehicles
            for lane, is_open in zip(ends, warehouse.open_to(vehicle.name), strict=True)
            if is_open
        }
        # A state is a type and the lane by which it has come.
        for one, path in self.paths.items():
            for other, onward in self.paths.items():
                bend = abs(turn(path.poses[-1].heading, onward.poses[0].heading))
                if other[:2] == one[::2] and (one[0].turns_on_spot or bend < math.radians(20)):
                    self.ways.add_edge(one, other)
        self.floor, self.is_clear = cache(self._floor), cache(self._is_clear)

    def _floor(self, state, onward=None):
        paths = [self.paths[onward]] if onward else []
        return covered(state[0], poses_along(paths, *self.paths[state].poses[-1]))

    def _is_clear(self, state, onward, other):
        """With a little to spare, so that the planner too must find it so."""
        return gap(state[0], self.floor(state, onward), other[0], self.floor(other)) > 0.06

    def scatter(self, rng, vehicles):
        states = []
        for vehicle in vehicles:
            free = [
                s
                for s in self.ways
                if s[0] == vehicle and all(self.is_clear(s, None, o) for o in states)
            ]
            states += rng.sample(free, min(len(free), 1))
        return states

    def can_arrive(self, states, robot, goal):
        """By any moves of the fleet, one at a time."""
        seen, stack = {tuple(states)}, [tuple(states)]
        while stack:
            if (fleet := stack.pop())[robot][2] == goal:
                return True
            for number, state in enumerate(fleet):
                others = fleet[:number] + fleet[number + 1 :]
                for onward in self.ways[state]:
                    after = (*fleet[:number], onward, *fleet[number + 1 :])
                    if after not in seen and all(self.is_clear(state, onward, o) for o in others):
                        seen.add(after)
                        stack.append(after)
        return False


class Fleet:
    """The simulator's robots under a `Controller`. A collision or a forbidden turn fails a test."""

    def __init__(self, warehouse, starts, *, seed=0, delay=0.0):
        """Each start is a type, a node and a heading."""
        self.control = Controller(warehouse, vehicles=[v for v, *_ in starts], seed=seed)
        luck = {"handling": lambda: 1.0, "delay": delay, "seed": seed}
        self.robots = [
            Robot(warehouse, str(number), node, [], vehicle=vehicle, heading=heading, **luck)
            for number, (vehicle, node, heading) in enumerate(starts)
        ]
        bodies = [robot.chassis for robot in self.robots]
        self.now, self._contacts = 0.0, Contacts(bodies, TICK, Building(Furnish((), [])))

    def run(self, seconds, until=None):
        """True as soon as `until` holds or, without it, no robot has a goal left."""
        robots, end = self.robots, self.now + seconds
        while not (until() if until else not any(robot.goals for robot in robots)):
            if self.now >= end:
                return False
            asked = (
                [r.node for r in robots],
                [r.pose for r in robots],
                [r.goals[:2] for r in robots],
            )
            for robot, release in zip(robots, self.control.update(self.now, *asked), strict=True):
                robot.accept(release)
                robot.tick(self.now, TICK)
            assert not self._contacts.count_new()
            self.now += TICK
        return True


def random_fleet(seed):
    rng = random.Random(seed)
    warehouse = random_site(rng)
    moves = Moves(warehouse, (FORKLIFT, TOTE))
    states = moves.scatter(rng, [FORKLIFT] * rng.randint(1, 3) + [TOTE] * rng.randint(1, 2))
    starts = [(s[0], warehouse.nodes[s[2]], moves.paths[s].poses[-1].heading) for s in states]
    return rng, moves, states, Fleet(warehouse, starts, seed=seed, delay=rng.choice([0, 0.1]))
