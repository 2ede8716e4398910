"""Stops an hour on a site, through the planner's node and sockets, with time sped up."""

import math
import time
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from bench.busy import BODY, DELAY, HANDLING, draw_stops, stations
from bench.sites import find_map
from msgs.link import Link
from msgs.sockets import Address
from msgs.watching import Status
from planner.control.dispatcher import HEARTBEATS_IN_A_SILENCE
from planner.control.requests.status import describe_status
from planner.journal import Journal
from planner.node.loop import PlannerNode
from planner.tasks.demand import Rota
from planner.tasks.steps import Stops
from sim.robots.crew import Crew
from sim.robots.robot import new_client
from sim.scenario import Scenario
from sim.simulation import Simulation
from sim.world.messages import Command, Tally
from sim.world.world import World
from wardrop.launcher.processes import Job, Parent, Processes
from wardrop.launchfile.loading import load_launch
from wardrop.terminal import print_json

TASKS_A_ROBOT = 500  # after which its list starts again
TURN_SECONDS = 0.02  # of the site's time: the longest that the planner's node oversleeps


class Figures(msgspec.Struct, omit_defaults=True):
    """A process that takes nearly all of a core has not kept up: lower the speed-up."""

    site: str
    robots: int
    seed: int
    stops_an_hour: int
    collisions: int
    replan_ms_median: float
    planner_share_of_a_core: float | None = None
    robots_share_of_a_core: float | None = None


def site(
    name: Annotated[str, typer.Argument(metavar="MAP", help="A site, a public grid or a file.")],
    robots: int = 6,
    seconds: Annotated[float, typer.Option(min=1, help="Of the site's time.")] = 1800,
    speedup: Annotated[float, typer.Option(min=1, help="How much faster than real time.")] = 10,
    seed: int = 0,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="For comparison: no sockets, in simulated time.")
    ] = False,
    positions: Annotated[bool, typer.Option(help="Whether robots report more than nodes.")] = True,
) -> None:
    """Stops an hour of robots that always have a task, through the real node and sockets."""
    scenario = busy_fleet(find_map(name), robots, seed, positions=positions)
    print_json(simulate(scenario, seconds) if simulated else run_live(scenario, seconds, speedup))


def busy_fleet(map_file: Path, robots: int, seed: int, *, positions: bool = True) -> Scenario:
    """Each robot goes to a random pick, then a random drop, and so on. None ever parks."""
    given = {"clock": "wall", "robots": robots, "seed": seed, "positions": positions}
    given |= BODY | {"delay": DELAY, "packages.handling": f"{HANDLING} s", "packages.rate": 0}
    scenario = load_launch(str(map_file), given).scenario
    warehouse, names = scenario.warehouse, [robot.name for robot in scenario.robots]
    picks, drops = stations(warehouse)
    stops = [draw_stops(picks, drops, name, seed) for name in names]
    tasks: list[Stops] = [
        [(action, warehouse.names[next(own)]) for action in ("pick", "drop")]
        for _ in range(TASKS_A_ROBOT)
        for own in stops
    ]
    return replace(scenario, demand=Rota(tasks, names), parking=[])


def simulate(scenario: Scenario, seconds: float) -> Figures:
    simulation = Simulation(scenario)
    simulation.run_seconds(seconds)
    return _figures(scenario, seconds, simulation.world.tally(), simulation.status())


def run_live(scenario: Scenario, seconds: float, speedup: float) -> Figures:
    """The planner has a process of its own. The robots and the world share this one."""
    with Processes() as processes:
        processes.start(Job("planner", _planner_job, (scenario, speedup), graceful=True))
        address, load = processes.next_event(), _Load.now()
        tally = _drive(scenario, str(address), seconds, speedup, processes)
        robots_share = load.share()
        processes.ask_to_stop("planner")
        status, planner_share = processes.next_event()
    figures = _figures(scenario, seconds, tally, status)
    figures.planner_share_of_a_core, figures.robots_share_of_a_core = planner_share, robots_share
    return figures


class _SpedUpNode(PlannerNode):
    speedup = 1.0

    def now(self) -> float:
        return self.speedup * time.monotonic()


def _planner_job(parent: Parent, scenario: Scenario, speedup: float) -> None:
    with closing(Journal()) as journal:
        dispatcher = scenario.dispatcher("bench", journal)
        with _SpedUpNode(dispatcher, Address("127.0.0.1", 0)) as node:
            node.speedup, load = speedup, _Load.now()
            parent.tell(node.address)
            while not parent.asks_to_stop.is_set():
                node.turn(TURN_SECONDS / speedup)
            parent.tell((describe_status(dispatcher, node.now()), load.share()))


def _drive(
    scenario: Scenario, planner: str, seconds: float, speedup: float, processes: Processes
) -> Tally:
    """The loops of the robot node and the world node, by the faster clock."""
    clients, world = [new_client(spec) for spec in scenario.robots], World()
    heartbeat = scenario.settings.silence / HEARTBEATS_IN_A_SILENCE

    def command(commands: list[Command], now: float) -> None:
        for each in commands:
            for _, body in world.command(b"crew", each, now):
                command(crew.feel(body), now)

    with Link(clients, planner) as link:
        crew, began, next_heartbeat = Crew(link.floor), time.monotonic(), 0.0
        command(list(map(crew.add, scenario.robots, clients)), now := 0.0)
        while now < seconds:
            heard = link.exchange((min(world.next_event(), next_heartbeat) - now) / speedup)
            now = min(speedup * (time.monotonic() - began), seconds)
            for _, body in world.advance(now):
                command(crew.feel(body), now)
            command(crew.react(heard), now)
            if now >= next_heartbeat:
                processes.next_event(0)  # raises if the planner has died
                next_heartbeat = heartbeat * math.floor(now / heartbeat + 1)
                for client in clients:
                    client.on_news(client)
    return world.tally()


@dataclass(frozen=True)
class _Load:
    used: float
    since: float

    @classmethod
    def now(cls) -> "_Load":
        return cls(time.process_time(), time.monotonic())

    def share(self) -> float:
        """Of one core, by this process."""
        return round((time.process_time() - self.used) / (time.monotonic() - self.since), 2)


def _figures(scenario: Scenario, seconds: float, tally: Tally, status: Status) -> Figures:
    stops = 2 * tally.delivered + len(tally.loaded)
    return Figures(
        site=scenario.name,
        robots=len(scenario.robots),
        seed=scenario.seed,
        stops_an_hour=round(3600 * stops / seconds),
        collisions=tally.collisions,
        replan_ms_median=round(status.figures.replan_ms_median, 2),
    )
