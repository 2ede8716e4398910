"""Robots that drive what a `Controller` releases, and a check that shares no code with it."""

import cmath
from itertools import combinations, pairwise, product

import networkx as nx

from bench.realtime.robot import Robot
from msgs.motion import Motion
from planner import Controller, Vehicle, Warehouse
from planner.tuning import Tuning, tuned
from sim.world.chassis import HOLD_UP_SECONDS
from sim.world.collisions import gap_between

TICK, RADIUS = 0.25, 0.3
NIMBLE = {"speed": 1.0, "acceleration": 20.0, "turn_rate": 50.0}


def on_a_circle(graph):
    """Its lanes differ in length and may cross, but none passes near a node."""
    points = {node: cmath.rect(len(graph), 6.28 * node / len(graph)) for node in graph}
    nx.set_node_attributes(graph, {n: (p.real, p.imag) for n, p in points.items()}, "pos")
    return Warehouse(graph)


class Floor:
    """halts: how often in a second of driving a robot is held up."""

    def __init__(
        self, warehouse, starts, goals, *, halts=0.0, poses=True, seed=0, teams=True, **settings
    ):
        settings = NIMBLE | settings
        controller = Controller if teams else tuned(Controller, Tuning(sweeps=0))
        self.control = controller(warehouse, radius=RADIUS, seed=seed, **settings)
        self.now, self.handling, self.robots = 0.0, settings.get("handling", 0), []
        self._poses, self._warehouse = poses, warehouse
        self._body = {
            "vehicle": Vehicle("", radius=RADIUS, **{key: settings[key] for key in Motion._fields}),
            "handling": lambda: self.handling,
            "delay": 1 - 1 / (1 + halts * HOLD_UP_SECONDS),
            "seed": seed,
        }
        for start, own in zip(starts, goals, strict=True):
            self.add(start, own)

    def add(self, start, goals):
        name = str(len(self.robots))
        self.robots.append(Robot(self._warehouse, name, start, list(goals), **self._body))

    def state(self):
        return [(robot.pose, robot.released, robot.stops) for robot in self.robots]

    def run(self, seconds, until=None):
        """True as soon as `until` holds or, without it, no robot has a goal left."""
        end, until = self.now + seconds, until or (lambda: not any(r.goals for r in self.robots))
        while not until():
            if self.now >= end:
                return False
            self._update()
            for robot in self.robots:
                robot.tick(self.now, TICK)
            self.now += TICK
        return True

    def _update(self):
        robots = self.robots
        nodes, poses = [r.node for r in robots], [r.pose for r in robots] if self._poses else None
        answer = self.control.update(self.now, nodes, poses, [r.goals[:2] for r in robots])
        if answer != [robot.released for robot in robots]:
            for robot, release in zip(robots, answer, strict=True):
                robot.accept(release)
            for spaces in combinations(map(self._space, robots), 2):
                assert all(gap_between(*two) > 2 * RADIUS - 1e-6 for two in product(*spaces))

    def _space(self, robot):
        nodes = self._warehouse.graph.nodes
        points = [robot.chassis.spot, *(complex(*nodes[node]["pos"]) for node in robot.released)]
        return [*pairwise(points)] or [(points[0], points[0])]
