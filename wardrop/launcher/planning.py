"""The job of the planner node: serve until its last step."""

import logging
import math
import secrets
import signal
import time
from contextlib import closing, nullcontext
from typing import TYPE_CHECKING, NamedTuple

from msgs.fields import Message
from planner.config import PlannerConfig
from planner.control.requests.status import describe_misfits, describe_status
from planner.journal import Journal
from planner.node.log import Log
from planner.node.loop import PlannerNode, Tap
from wardrop import startup
from wardrop.launcher.processes import Parent
from wardrop.launcher.reloading import Reloader
from wardrop.launcher.service import Service

if TYPE_CHECKING:  # a planner that runs alone loads none of these
    from sim.league import LeagueOutput
    from sim.ledger import Ledger
    from sim.recording.writer import Recorder

log = logging.getLogger(__name__)

TURN_SECONDS = 0.2
PROGRESS_SECONDS = 0.1


class Progress(NamedTuple):
    step: float
    deliveries: int


def planner_job(
    parent: Parent, config: PlannerConfig, service: Service, ledger: "Ledger | None" = None
) -> None:
    """Tells its `Address` and `Progress`, and at the end its `Status` and any `Account`."""
    startup.settle()
    with (
        closing(Log(brief=config.steps is not None)) as lines,
        closing(Journal(service.journal)) as journal,
    ):
        dispatcher = config.dispatcher(secrets.token_hex(4), journal)
        for warning in (*journal.warnings, *describe_misfits(dispatcher)):
            log.warning("%s", warning)
        recorder = plan_recorder(service, config, dispatcher.run)
        dispatcher.events.readers += [lines, ledger] if ledger else [lines]
        if recorder:
            recorder.note_tasks(
                [*dispatcher.book.by_robot.values(), *dispatcher.book.waiting.values()]
            )
            dispatcher.events.readers.append(recorder.note_event)
        league = _league_output(config) if service.league_output else None
        tap = _both(recorder, league) if recorder and league else recorder or league
        reloader, keys = _reloader(config, service, recorder), service.keys
        with (
            PlannerNode(dispatcher, service.address, keys=keys, tap=tap, reloader=reloader) as node,
            recorder or nullcontext(),
        ):
            dispatcher.book.now = dispatcher.seconds(node.now())
            dispatcher.events.add("planner.started")
            parent.tell(node.address)
            del dispatcher  # a reload replaces it
            _serve(parent, node, config.steps or math.inf, recorder, ledger)
            node.dispatcher.commit()
            status = describe_status(node.dispatcher, node.now())
            account = ledger and ledger.close(node.dispatcher, node.now())
            if recorder:
                recorder(status, node.now())
    if league and service.league_output:
        league.write(service.league_output)
    parent.tell(status)
    if account:
        parent.tell(account)


def _reloader(
    config: PlannerConfig, service: Service, recorder: "Recorder | None"
) -> Reloader | None:
    if service.origin is None or config.settings.clock != "wall":
        return None
    reloader = Reloader(config, service.origin.read)
    if recorder:
        reloader.on_swap = lambda dispatcher: recorder.note_reload(reloader.config, dispatcher.run)
    signal.signal(signal.SIGHUP, lambda *_: reloader.signal())
    return reloader


def _league_output(config: PlannerConfig) -> "LeagueOutput":
    from sim.league import LeagueOutput

    return LeagueOutput(config.warehouse)


def _both(first: Tap, second: Tap) -> Tap:
    def tap(message: Message, now: float) -> None:
        first(message, now)
        second(message, now)

    return tap


def _serve(
    parent: Parent, node: PlannerNode, last_step: float, tap: Tap | None, ledger: "Ledger | None"
) -> None:
    lockstep, next_progress = node.dispatcher.settings.clock == "lockstep", 0.0
    while not parent.asks_to_stop.is_set():
        dispatcher = node.dispatcher
        step = dispatcher.step(node.now())
        if step >= last_step and math.isfinite(dispatcher.next_round()):
            return
        node.turn(TURN_SECONDS, replan=step < last_step)
        # Many steps fit between two published statuses, and a replay is to show every one.
        if tap and lockstep and dispatcher.step(node.now()) > step:
            tap(describe_status(dispatcher, node.now()), node.now())
        if ledger:
            ledger.look(node.dispatcher, node.now())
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
