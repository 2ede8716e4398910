"""Run a busy fleet under `planner.Controller`: python -m bench.realtime.judge MAP --robots N

The robots are the simulator's, which share no code with the planner. A run ends in a foul if two
outlines overlap, or a release leaves a type's lanes, needs a forbidden turn or is taken back.
"""

import math
import random
import time
from collections.abc import Callable, Sequence
from functools import cache, partial
from itertools import islice, pairwise
from statistics import mean
from typing import Annotated, Any, NamedTuple

import typer

from bench.busy import BODY, HANDLING, draw_stops, stations, stations_of
from bench.command import run
from bench.realtime.forecasts import Accuracy, Forecasts
from bench.realtime.robot import FoulError, Robot
from bench.realtime.routes import QuickestRoutes
from bench.realtime.starts import DISC, Start, draw_starts, launched
from bench.sites import find_map
from msgs.errors import InputError
from planner import Controller, Warehouse, load_map
from sim.world.building import Building
from sim.world.contacts import Contacts
from sim.world.messages import Furnish
from sim.world.people import People
from wardrop.launchfile.reading import bundled
from wardrop.terminal import print_json

TICK = 0.1  # seconds
TICKS_AN_UPDATE = 2
TICKS_A_FORECAST = 50
LEARNING_SECONDS = 300.0  # before the first forecast that counts
SHORTEST_STOP, LONGEST_STOP = 0.5, 1.5  # times the usual
BUSY_EVERY, BUSY_LASTS = 60 / 19, 5.0  # seconds; with a robot's own, 20 hold-ups a minute
USUAL_ROBOTS = 6


class Score(NamedTuple):
    stops_an_hour: float
    longest_leg: float  # seconds without a stop, of any robot
    share_of_real_time: float  # the planner's processor time, after its first update
    arrivals: Accuracy | None


class BusyPlace(NamedTuple):
    """Where people cross, for good or for a time. The planner is not told."""

    x: float
    y: float
    radius: float
    start: float = 0.0
    end: float = math.inf

    @classmethod
    def parse(cls, text: str) -> "BusyPlace":
        try:
            numbers = [float(part) for part in text.split(",")]
        except ValueError:
            numbers = []
        if len(numbers) not in (3, 5) or not (numbers[2] > 0 and math.isfinite(sum(numbers))):
            raise InputError(f"--busy: {text!r} is not X,Y,RADIUS or X,Y,RADIUS,FROM,UNTIL")
        return cls(*numbers)

    @property
    def people(self) -> People:
        return People(self.x, self.y, None, self.radius, BUSY_EVERY, BUSY_LASTS)


def judge(
    warehouse: Warehouse,
    robots: int | list[Start],
    seconds: float,
    seed: int = 0,
    entrant: Callable[..., Any] = Controller,
    *,
    busy: Sequence[BusyPlace] = (),
    forecast_from: float = math.inf,
) -> Score:
    """A number of `robots` is so many discs."""
    fleet, spent, forecasts = busy_robots(warehouse, robots, seconds, seed), 0.0, Forecasts()
    if isinstance(robots, int):
        control = entrant(warehouse, **BODY, handling=HANDLING, seed=seed)
    else:
        vehicles, handling = [r.vehicle for r in robots], mean(r.handling for r in robots)
        control = entrant(warehouse, vehicles=vehicles, handling=handling, seed=seed)
    building = Building(Furnish(tuple(map(str, warehouse.level_of)), []))
    contacts = Contacts([robot.chassis for robot in fleet], TICK, building)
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
            if now >= forecast_from and tick % TICKS_A_FORECAST == 0:
                forecasts.note(now, fleet, control.arrivals)
            spent += time.process_time() - began if tick else 0.0
            for robot, release in zip(fleet, releases, strict=True):
                robot.accept(release)
        for robot in fleet:
            _tick(robot, now, busy)
        if contacts.count_new():
            raise FoulError(f"two robots collided at {now:.1f} s")
    legs = (end - start for r in fleet for start, end in pairwise([0.0, *r.stops, seconds]))
    return Score(_stops_an_hour(fleet, seconds), max(legs), spent / seconds, forecasts.accuracy())


def alone(
    warehouse: Warehouse,
    robots: int | list[Start],
    seconds: float,
    seed: int = 0,
    *,
    busy: Sequence[BusyPlace] = (),
) -> float:
    """The stops an hour of the same robots and work, if each had the floor to itself."""
    fleet = busy_robots(warehouse, robots, seconds, seed)
    routes_of = cache(partial(QuickestRoutes, warehouse))
    for robot in fleet:
        routes = routes_of(robot.vehicle)
        for tick in range(round(seconds / TICK)):
            if not robot.released and robot.node != robot.goals[0]:
                robot.released = routes.between(robot.node, robot.chassis.heading, robot.goals[0])
            _tick(robot, tick * TICK, busy)
    return _stops_an_hour(fleet, seconds)


def busy_robots(
    warehouse: Warehouse, robots: int | list[Start], seconds: float, seed: int
) -> list[Robot]:
    """Each has more stops than it can make in the time, at stations that its type can serve."""
    starts, fleet = draw_starts(warehouse, robots, seed) if isinstance(robots, int) else robots, []
    served = {
        vehicle: stations(warehouse) if vehicle is DISC else stations_of(warehouse, vehicle)
        for vehicle in {start.vehicle for start in starts}
    }
    for number, start in enumerate(starts):
        name, (picks, drops) = f"r{number}", served[start.vehicle]
        if not (picks and drops):
            raise InputError(f"{warehouse.name} has no work for the type {start.vehicle.name!r}")
        shortest, longest = SHORTEST_STOP * start.handling, LONGEST_STOP * start.handling
        most = 2 + math.ceil(seconds / max(shortest, TICK))
        pace = random.Random(f"handling {name} {seed}")
        robot = Robot(
            warehouse,
            name,
            warehouse.nodes[start.node],
            [warehouse.nodes[stop] for stop in islice(draw_stops(picks, drops, name, seed), most)],
            vehicle=start.vehicle,
            heading=start.heading,
            handling=partial(pace.uniform, shortest, longest),
            delay=start.delay,
            seed=seed,
        )
        fleet.append(robot)
    return fleet


def _tick(robot: Robot, now: float, busy: Sequence[BusyPlace]) -> None:
    if busy:
        present = (place.people for place in busy if place.start <= now < place.end)
        robot.chassis.among = [each for each in present if each.are_at(robot.chassis.spot, None)]
    robot.tick(now, TICK)


def _stops_an_hour(fleet: list[Robot], seconds: float) -> float:
    return 3600 * sum(len(robot.stops) for robot in fleet) / seconds


def main(
    name: Annotated[
        str, typer.Argument(metavar="MAP", help="A site, a public grid, a map or a launch file.")
    ],
    robots: Annotated[
        int | None, typer.Option(min=1, help=f"By default a launch file's, or {USUAL_ROBOTS}.")
    ] = None,
    seconds: Annotated[float, typer.Option(min=1)] = 1800,
    seed: int = 0,
    holding_points: Annotated[
        bool, typer.Option("--holding-points", help="Add nodes along the lanes.")
    ] = False,
    busy: Annotated[
        list[str] | None,
        typer.Option(metavar="X,Y,RADIUS", help="A place with many hold-ups; repeat it."),
    ] = None,
    forecast: Annotated[
        bool, typer.Option("--forecast", help="Score the times of arrival that are foretold.")
    ] = False,
) -> None:
    """One run, and what the robots would do alone."""
    places = [BusyPlace.parse(text) for text in busy or ()]
    if forecast and seconds <= LEARNING_SECONDS:
        raise InputError(f"--forecast needs a run of over {LEARNING_SECONDS:g} seconds")
    floor: tuple[Warehouse, int | list[Start]]
    if name.lower().endswith(".toml") or name in bundled():
        floor = launched(name, seed, robots, holding_points=holding_points)
    else:
        floor = load_map(find_map(name), holding_points=holding_points), robots or USUAL_ROBOTS
    first = LEARNING_SECONDS if forecast else math.inf
    figures = judge(*floor, seconds, seed, busy=places, forecast_from=first)._asdict()
    figures["alone"] = alone(*floor, seconds, seed, busy=places)
    if arrivals := figures.pop("arrivals"):
        figures |= {f"arrivals_{what}": share for what, share in arrivals._asdict().items()}
    print_json({what: round(figure, 4) for what, figure in figures.items()})


if __name__ == "__main__":
    run(main)
