"""Run a scenario as processes: the planner, the world, crews of robots and whatever else."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from msgs.errors import WardropError
from msgs.sockets import Address
from msgs.watching import Status
from planner.control.floor import describe_floor
from sim.figures import Account
from sim.ledger import Ledger
from sim.scenario import Scenario
from sim.world.messages import Furnish, Tally
from sim.world.node import fetch_tally
from wardrop.launcher.planning import planner_job
from wardrop.launcher.processes import GRACE_SECONDS, Job, Processes
from wardrop.launcher.service import Service
from wardrop.launcher.simulated_time import simulation_job
from wardrop.launcher.simulator_nodes import devices_job, robots_job, world_job

MAX_CREWS = 4

Event = TypeVar("Event")


@dataclass(frozen=True)
class Ending:
    """How the planner and the world left things."""

    status: Status
    account: Account
    tally: Tally
    interrupted: bool


OnEvent = Callable[[object], None]  # is shown all that the nodes tell
MoreJobs = Callable[[Address], Iterable[Job]]  # those that need to know where the planner is


def run_as_nodes(
    scenario: Scenario, service: Service, on_event: OnEvent, more_jobs: MoreJobs
) -> Ending:
    """The planner, the world and each crew have a process. Ends at the last step or on Ctrl-C."""
    with _Launch(on_event) as launch:
        launch.start(Job("world", world_job))
        world = launch.wait_for(str)
        planner = launch.start_planner(planner_job, scenario, service, Ledger(scenario.demand))
        crews = min(MAX_CREWS, os.cpu_count() or 1, len(scenario.robots))
        for crew in range(crews):
            arguments = scenario.robots[crew::crews], str(planner), world, service.keys
            launch.start(Job(f"robot {crew + 1}", robots_job, arguments))
        if scenario.devices:
            floor = describe_floor(scenario.warehouse, scenario.settings, scenario.shared)
            devices = scenario.devices, Furnish.of(floor), str(planner), world, service.keys
            launch.start(Job("devices", devices_job, devices))
        status, interrupted = launch.see_through(more_jobs(planner))
        account = launch.wait_for(Account, GRACE_SECONDS)
        return Ending(status, account, fetch_tally(world), interrupted)


def run_in_simulated_time(
    scenario: Scenario, service: Service, on_event: OnEvent, more_jobs: MoreJobs
) -> Ending:
    """The planner, the world and the robots share one process, and its time."""
    with _Launch(on_event) as launch:
        planner = launch.start_planner(simulation_job, scenario, service)
        status, interrupted = launch.see_through(more_jobs(planner))
        account = launch.wait_for(Account, GRACE_SECONDS)
        return Ending(status, account, launch.wait_for(Tally, GRACE_SECONDS), interrupted)


class _Launch(Processes):
    def __init__(self, on_event: OnEvent) -> None:
        super().__init__()
        self._on_event = on_event

    def wait_for(self, kind: type[Event], timeout: float | None = None) -> Event:
        while (event := self.next_event(timeout)) is not None:
            self._on_event(event)
            if isinstance(event, kind):
                return event
        raise WardropError("the planner was too busy to sum up")

    def start_planner(self, job: Callable[..., None], *arguments: object) -> Address:
        self.start(Job("planner", job, arguments, graceful=True))
        planner = self.wait_for(Address)
        return planner._replace(host="127.0.0.1") if planner.host == "0.0.0.0" else planner

    def see_through(self, more_jobs: Iterable[Job]) -> tuple[Status, bool]:
        """The planner's last status, and whether Ctrl-C cut the run short."""
        try:
            for job in more_jobs:
                self.start(job)
            return self.wait_for(Status), False
        except KeyboardInterrupt:
            self.ask_to_stop("planner")
            return self.wait_for(Status, GRACE_SECONDS), True
