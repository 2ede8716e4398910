"""Feed a recording's requests to a new planner, to see whether it answers as the old one did."""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, get_args

from msgs.codec import ToPlanner
from msgs.driving import Policy
from msgs.errors import InputError
from planner.control.dispatcher import Dispatcher
from planner.control.requests import answers
from sim.planning import Replan, replan, serve
from sim.recording.reader import Recording

REQUESTS = frozenset(get_args(ToPlanner))

Comparison = tuple[int, Policy | None, Policy | None]


def rerun(recording: Recording) -> Iterator[Comparison]:
    """Each recorded policy between its step and the new planner's policy at that point."""
    setup = recording.setup
    if setup.settings.clock != "lockstep" and not setup.simulated_time:
        raise InputError(
            f"{recording.path}: ran in real time, where plans depend on timing;"
            " only a lockstep run, or one with --clock sim, can be planned again"
        )
    scenario = recording.scenario()
    unpaced = replace(scenario, settings=replace(scenario.settings, pace=0.0))
    dispatcher = unpaced.dispatcher(setup.run)
    return (_in_simulated_time if setup.simulated_time else _in_lockstep)(recording, dispatcher)


def _in_simulated_time(recording: Recording, dispatcher: Dispatcher) -> Iterator[Comparison]:
    """The same calls at the same times must give the same policies, in order, and no more."""
    planned: deque[Policy] = deque()
    step = 0
    for entry in recording:
        if entry.kind is Policy:
            yield step, recording.decode(entry, Policy), planned.popleft() if planned else None
        elif entry.kind is Replan or entry.kind in REQUESTS:
            yield from ((step, None, surplus) for surplus in planned)
            request: Any = recording.decode(entry, entry.kind)
            if entry.kind is Replan:
                news = replan(dispatcher, entry.time)
            else:
                news = serve(dispatcher, request, entry.time)
            planned = deque(message for message in news if isinstance(message, Policy))
            step = int(round(dispatcher.step(entry.time), 6))


def _in_lockstep(recording: Recording, dispatcher: Dispatcher) -> Iterator[Comparison]:
    published: dict[str, Policy] = {}
    for entry in recording:
        if entry.kind in REQUESTS:
            request: Any = recording.decode(entry, entry.kind)
            answers.answer(dispatcher, request, entry.time)
            published.clear()
        elif entry.kind is Policy:
            recorded = recording.decode(entry, Policy)
            if recorded.robot not in published or recorded.seq > published[recorded.robot].seq:
                published = _publish_like(dispatcher, recorded, entry.time)
            yield int(dispatcher.step(entry.time)), recorded, published.get(recorded.robot)


def _publish_like(dispatcher: Dispatcher, recorded: Policy, now: float) -> dict[str, Policy]:
    """A new policy shows that the old planner took a step here; any other was sent again."""
    member = dispatcher.roster.members.get(recorded.robot)
    is_new = member and recorded.seq > dispatcher.outbox.seq[member]
    news = replan(dispatcher, now) if is_new else []
    dispatcher.resend(recorded.robot)
    return {p.robot: p for p in (*news, *dispatcher.publish()) if isinstance(p, Policy)}
