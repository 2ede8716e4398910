"""Robots that drive what a `Controller` releases, and a check that shares no code with it."""

import cmath
import random
from dataclasses import dataclass, field
from itertools import combinations, pairwise, product

import networkx as nx

from planner import Controller, Warehouse
from sim.world.collisions import gap_between

TICK, RADIUS = 0.25, 0.3
NIMBLE = {"speed": 1.0, "acceleration": 20.0, "turn_rate": 50.0}  # as these robots are


def on_a_circle(graph):
    """Its lanes differ in length and may cross, but none passes near a node."""
    points = {node: cmath.rect(len(graph), 6.28 * node / len(graph)) for node in graph}
    nx.set_node_attributes(graph, {n: (p.real, p.imag) for n, p in points.items()}, "pos")
    return Warehouse(graph)


@dataclass
class Robot:
    node: object
    goals: list
    speed: float = 1.0
    past: float = 0.0  # metres beyond its node
    heading: float = 0.0
    busy: float = 0.0
    working: bool = False
    released: list = field(default_factory=list)
    trail: list = field(default_factory=list)
    stops: list = field(default_factory=list)  # when each was done


class Floor:
    """halts: how often in a second of driving a robot is held up, for 3 s on average."""

    def __init__(self, warehouse, starts, goals, *, halts=0.0, poses=True, seed=0, **settings):
        self.control = Controller(warehouse, radius=RADIUS, seed=seed, **NIMBLE | settings)
        self.robots = [Robot(start, list(own)) for start, own in zip(starts, goals, strict=True)]
        self.now, self.rng, self.handling = 0.0, random.Random(seed), settings.get("handling", 0)
        self._halts, self._poses, self._graph = halts, poses, warehouse.graph
        self._points = dict(zip(warehouse.nodes, warehouse.positions @ [1, 1j], strict=True))

    def run(self, seconds, until=None):
        """True as soon as `until` holds or, without it, no robot has a goal left."""
        end, until = self.now + seconds, until or (lambda: not any(r.goals for r in self.robots))
        while not until():
            if self.now >= end:
                return False
            self._update()
            for robot in self.robots:
                self._drive(robot)
            self.now += TICK
        return True

    def _update(self):
        robots = self.robots
        poses = [(p.real, p.imag, r.heading) for r in robots for p in [self._place(r)]]
        nodes, goals = [r.node for r in robots], [r.goals[:2] for r in robots]
        answer = self.control.update(self.now, nodes, poses if self._poses else None, goals)
        if answer != [robot.released for robot in robots]:
            for robot, release in zip(robots, answer, strict=True):
                assert release[: len(robot.released)] == robot.released, "taken back"
                assert nx.is_path(self._graph, [robot.node, *release])
                robot.released = release
            for spaces in combinations(map(self._space, robots), 2):
                assert all(gap_between(*two) > 2 * RADIUS - 1e-6 for two in product(*spaces))

    def _drive(self, robot):
        if robot.busy > 0:
            robot.busy -= TICK
        elif robot.working:
            robot.working, robot.goals = False, robot.goals[1:]
            robot.stops.append(self.now)
        elif robot.goals[:1] == [robot.node] and not robot.past:
            robot.working, robot.busy = True, self.handling
        elif robot.released and self.rng.random() < self._halts * TICK:
            robot.busy = self.rng.expovariate(1 / 3)
        elif robot.released:
            along = self._points[robot.released[0]] - self._points[robot.node]
            robot.past, robot.heading = robot.past + robot.speed * TICK, cmath.phase(along)
            if robot.past >= abs(along) - 1e-9:
                robot.node, robot.past = robot.released.pop(0), 0.0
                robot.trail.append(robot.node)

    def _place(self, robot):
        return complex(self._points[robot.node]) + cmath.rect(robot.past, robot.heading)

    def _space(self, robot):
        points = [self._place(robot), *(complex(self._points[node]) for node in robot.released)]
        return [*pairwise(points)] or [(points[0], points[0])]
