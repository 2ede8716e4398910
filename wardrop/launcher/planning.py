"""The job of the planner node: serve a scenario to its last step."""

import math
import secrets
import time
from contextlib import closing
from typing import NamedTuple

from planner.control.status import describe_status
from planner.journal import Journal
from planner.node.loop import PlannerNode
from sim.scenario import Scenario
from wardrop.launcher.processes import Parent
from wardrop.launcher.service import Service

TURN_SECONDS = 0.2
PROGRESS_SECONDS = 0.1


class Progress(NamedTuple):
    step: float
    deliveries: int


def planner_job(parent: Parent, scenario: Scenario, service: Service) -> None:
    """Tells its `Address`, then its `Progress`, and at the end its `Status`."""
    last_step = scenario.steps or math.inf
    with closing(Journal(service.journal)) as journal:
        dispatcher = scenario.dispatcher(secrets.token_hex(4), journal)
        with PlannerNode(dispatcher, service.address, keys=service.keys) as node:
            parent.tell(node.address)
            next_progress = 0.0
            while not parent.asks_to_stop.is_set():
                step = dispatcher.clock.step(node.now())
                if step >= last_step and math.isfinite(dispatcher.next_round()):
                    break
                node.turn(TURN_SECONDS, replan=step < last_step)
                if time.monotonic() >= next_progress:
                    parent.tell(Progress(step, dispatcher.book.counts["done"]))
                    next_progress = time.monotonic() + PROGRESS_SECONDS
            dispatcher.commit()
            parent.tell(describe_status(dispatcher, node.now()))
