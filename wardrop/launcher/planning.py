"""The job of the planner node: serve until its last step."""

import logging
import math
import secrets
import time
from contextlib import closing, nullcontext
from typing import TYPE_CHECKING, NamedTuple

from msgs.fields import Message
from planner.config import PlannerConfig
from planner.control.dispatcher import Dispatcher
from planner.control.requests.status import describe_misfits, describe_status
from planner.journal import Journal
from planner.node.log import Log
from planner.node.loop import PlannerNode, Tap
from wardrop.launcher.processes import Parent
from wardrop.launcher.service import Service

if TYPE_CHECKING:  # a planner that runs alone loads neither
    from sim.league import LeagueOutput
    from sim.recording.writer import Recorder

log = logging.getLogger(__name__)

TURN_SECONDS = 0.2
PROGRESS_SECONDS = 0.1


class Progress(NamedTuple):
    step: float
    deliveries: int


def planner_job(parent: Parent, config: PlannerConfig, service: Service) -> None:
    """Tells its `Address`, then its `Progress`, and at the end its `Status`."""
    with (
        closing(Log(brief=config.steps is not None)) as lines,
        closing(Journal(service.journal)) as journal,
    ):
        dispatcher = config.dispatcher(secrets.token_hex(4), journal)
        for warning in (*journal.warnings, *describe_misfits(dispatcher)):
            log.warning("%s", warning)
        recorder = plan_recorder(service, config, dispatcher.run)
        dispatcher.events.readers += [lines, recorder.note_event] if recorder else [lines]
        league = _league_output(config) if service.league_output else None
        tap = _both(recorder, league) if recorder and league else recorder or league
        with (
            PlannerNode(dispatcher, service.address, keys=service.keys, tap=tap) as node,
            recorder or nullcontext(),
        ):
            dispatcher.book.now = dispatcher.seconds(node.now())
            dispatcher.events.add("planner.started")
            parent.tell(node.address)
            _serve(parent, node, dispatcher, config.steps or math.inf, recorder)
            dispatcher.commit()
            status = describe_status(dispatcher, node.now())
            if recorder:
                recorder(status, node.now())
    if league and service.league_output:
        league.write(service.league_output)
    parent.tell(status)


def _league_output(config: PlannerConfig) -> "LeagueOutput":
    from sim.league import LeagueOutput

    return LeagueOutput(config.warehouse)


def _both(first: Tap, second: Tap) -> Tap:
    def tap(message: Message, now: float) -> None:
        first(message, now)
        second(message, now)

    return tap


def _serve(
    parent: Parent, node: PlannerNode, dispatcher: Dispatcher, last_step: float, tap: Tap | None
) -> None:
    lockstep, next_progress = dispatcher.settings.clock == "lockstep", 0.0
    while not parent.asks_to_stop.is_set():
        step = dispatcher.step(node.now())
        if step >= last_step and math.isfinite(dispatcher.next_round()):
            return
        node.turn(TURN_SECONDS, replan=step < last_step)
        # Many steps fit between two published statuses, and a replay is to show every one.
        if tap and lockstep and dispatcher.step(node.now()) > step:
            tap(describe_status(dispatcher, node.now()), node.now())
        if time.monotonic() >= next_progress:
            parent.tell(Progress(step, dispatcher.book.counts["done"]))
            next_progress = time.monotonic() + PROGRESS_SECONDS


def plan_recorder(
    service: Service, config: PlannerConfig, run: str, *, simulated_time: bool = False
) -> "Recorder | None":
    if service.record is None:
        return None
    from sim.recording.setup import describe_setup
    from sim.recording.writer import Recorder

    return Recorder(service.record, describe_setup(config, run, simulated_time=simulated_time))
