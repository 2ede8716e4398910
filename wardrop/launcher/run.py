"""Run a scenario as processes: the planner, the world and crews of robots."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeVar

from msgs.errors import WardropError
from msgs.operating import Status
from msgs.sockets import Address
from sim.scenario import Scenario
from sim.world.messages import Tally
from sim.world.node import fetch_tally
from wardrop.launcher.planning import planner_job
from wardrop.launcher.processes import GRACE_SECONDS, Job, Processes
from wardrop.launcher.service import Service
from wardrop.launcher.simulated import robots_job, world_job

MAX_CREWS = 4

Event = TypeVar("Event")


@dataclass(frozen=True)
class Ending:
    """How the planner and the world left things."""

    status: Status
    tally: Tally
    interrupted: bool


def run(
    scenario: Scenario,
    service: Service,
    on_event: Callable[[object], None],
    more_jobs: Callable[[Address], Iterable[Job]] = lambda planner: (),
) -> Ending:
    """Run to the last step or to Ctrl-C. `on_event` is shown all that the nodes tell."""
    with Processes() as processes:

        def wait_for(kind: type[Event], timeout: float | None = None) -> Event:
            while (event := processes.next_event(timeout)) is not None:
                on_event(event)
                if isinstance(event, kind):
                    return event
            raise WardropError("the planner was too busy to sum up")

        processes.start(Job("world", world_job))
        world = wait_for(str)
        processes.start(Job("planner", planner_job, (scenario, service), graceful=True))
        planner = wait_for(Address)
        if planner.host == "0.0.0.0":
            planner = planner._replace(host="127.0.0.1")
        crews = min(MAX_CREWS, os.cpu_count() or 1, len(scenario.robots))
        for crew in range(crews):
            arguments = scenario.robots[crew::crews], str(planner), world, service.keys
            processes.start(Job(f"robot {crew + 1}", robots_job, arguments))
        for job in more_jobs(planner):
            processes.start(job)
        try:
            status, interrupted = wait_for(Status), False
        except KeyboardInterrupt:
            processes.ask_to_stop("planner")
            status, interrupted = wait_for(Status, GRACE_SECONDS), True
        return Ending(status, fetch_tally(world), interrupted)
