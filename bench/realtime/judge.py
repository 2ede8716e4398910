"""Run a busy fleet under `planner.Controller`: python -m bench.realtime.judge MAP --robots N

The robots are the simulator's, which share no code with the planner. A run ends in a foul if two
discs overlap, or a release leaves the lanes or is taken back.
"""

import math
import random
import time
from collections.abc import Callable
from functools import partial
from itertools import islice, pairwise
from typing import Annotated, Any, NamedTuple

import typer

from bench.busy import BODY, DELAY, HANDLING, draw_stops, stations
from bench.command import run
from bench.realtime.robot import FoulError, Robot
from bench.realtime.routes import QuickestRoutes
from bench.sites import find_map
from msgs.errors import InputError
from msgs.motion import Motion
from planner import Controller, Vehicle, Warehouse, load_map
from planner.maps.analysis.structure import main_part
from sim.world.building import Building
from sim.world.contacts import Contacts
from sim.world.messages import Furnish
from wardrop.terminal import print_json

TICK = 0.1  # seconds
TICKS_AN_UPDATE = 2
SHORTEST_STOP, LONGEST_STOP = 0.5 * HANDLING, 1.5 * HANDLING
MOTION = Motion(*(BODY[name] for name in Motion._fields))
DISC = Vehicle("", **BODY)


class Score(NamedTuple):
    stops_an_hour: float
    longest_leg: float  # seconds without a stop, of any robot
    share_of_real_time: float  # the planner's processor time, after its first update


def judge(
    warehouse: Warehouse,
    robots: int,
    seconds: float,
    seed: int = 0,
    entrant: Callable[..., Any] = Controller,
) -> Score:
    fleet, spent = busy_robots(warehouse, robots, seconds, seed), 0.0
    control = entrant(warehouse, **BODY, handling=HANDLING, seed=seed)
    contacts = Contacts([robot.chassis for robot in fleet], TICK, Building(Furnish((), [])))
    for tick in range(round(seconds / TICK)):
        now = tick * TICK
        if tick % TICKS_AN_UPDATE == 0:
            question = (
                [r.node for r in fleet],
                [r.pose for r in fleet],
                [r.goals[:2] for r in fleet],
            )
            began = time.process_time()
            releases = control.update(now, *question)
            spent += time.process_time() - began if tick else 0.0
            for robot, release in zip(fleet, releases, strict=True):
                robot.accept(release)
        for robot in fleet:
            robot.tick(now, TICK)
        if contacts.count_new():
            raise FoulError(f"two robots collided at {now:.1f} s")
    legs = (end - start for r in fleet for start, end in pairwise([0.0, *r.stops, seconds]))
    return Score(_stops_an_hour(fleet, seconds), max(legs), spent / seconds)


def alone(warehouse: Warehouse, robots: int, seconds: float, seed: int = 0) -> float:
    """The stops an hour of the same robots and work, if each had the floor to itself."""
    fleet, routes = busy_robots(warehouse, robots, seconds, seed), QuickestRoutes(warehouse, MOTION)
    for robot in fleet:
        for tick in range(round(seconds / TICK)):
            if not robot.released and robot.node != robot.goals[0]:
                robot.released = routes.between(robot.node, robot.chassis.heading, robot.goals[0])
            robot.tick(tick * TICK, TICK)
    return _stops_an_hour(fleet, seconds)


def busy_robots(warehouse: Warehouse, count: int, seconds: float, seed: int) -> list[Robot]:
    """Each has more stops than it can make in the time."""
    (picks, drops), fleet = stations(warehouse), []
    for number, start in enumerate(_draw_starts(warehouse, count, seed)):
        name = f"r{number}"
        stops = islice(draw_stops(picks, drops, name, seed), 2 + math.ceil(seconds / SHORTEST_STOP))
        pace = random.Random(f"handling {name} {seed}")
        robot = Robot(
            warehouse,
            name,
            warehouse.nodes[start],
            [warehouse.nodes[stop] for stop in stops],
            vehicle=DISC,
            handling=partial(pace.uniform, SHORTEST_STOP, LONGEST_STOP),
            delay=DELAY,
            seed=seed,
        )
        fleet.append(robot)
    return fleet


def _draw_starts(warehouse: Warehouse, count: int, seed: int) -> list[int]:
    free, spots = list(main_part(warehouse)), warehouse.positions @ (1, 1j)
    random.Random(f"starts {seed}").shuffle(free)
    starts: list[int] = []
    for node in free:
        if (abs(spots[starts] - spots[node]) > 2 * BODY["radius"]).all():
            starts.append(node)
        if len(starts) == count:
            return starts
    raise InputError(f"{warehouse.name} has room for {len(starts)} robots, not {count}")


def _stops_an_hour(fleet: list[Robot], seconds: float) -> float:
    return 3600 * sum(len(robot.stops) for robot in fleet) / seconds


def main(
    name: Annotated[str, typer.Argument(metavar="MAP", help="A site, a public grid or a file.")],
    robots: Annotated[int, typer.Option(min=1)] = 6,
    seconds: Annotated[float, typer.Option(min=1)] = 1800,
    seed: int = 0,
) -> None:
    """One run, and what the robots would do alone."""
    fleet = load_map(find_map(name)), robots, seconds, seed
    figures = judge(*fleet)._asdict() | {"alone": alone(*fleet)}
    print_json({what: round(figure, 4) for what, figure in figures.items()})


if __name__ == "__main__":
    run(main)
