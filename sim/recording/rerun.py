"""Feed a recording's requests to a new planner, to see whether it answers as the old one did."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, get_args

from msgs.codec import ToPlanner
from msgs.driving import Policy
from msgs.errors import InputError
from planner.control.dispatcher import Dispatcher
from planner.control.requests import answers
from sim.recording.reader import Recording

REQUESTS = frozenset(get_args(ToPlanner))


def rerun(recording: Recording) -> Iterator[tuple[int, Policy, Policy | None]]:
    """Each recorded policy between its step and the new planner's policy at that point."""
    scenario = recording.scenario()
    if scenario.settings.clock != "lockstep":
        raise InputError(
            f"{recording.path}: ran by the wall clock, where plans depend on timing;"
            " only a lockstep run can be planned again"
        )
    unpaced = replace(scenario, settings=replace(scenario.settings, pace=0.0))
    dispatcher = unpaced.dispatcher(recording.setup.run)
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
            yield int(dispatcher.clock.step(entry.time)), recorded, published.get(recorded.robot)


def _publish_like(dispatcher: Dispatcher, recorded: Policy, now: float) -> dict[str, Policy]:
    """A new policy shows that the old planner took a step here; any other was sent again."""
    member = dispatcher.roster.members.get(recorded.robot)
    if member and recorded.seq > member.seq and (round := dispatcher.begin_round(now)):
        dispatcher.finish_round(round, round.solve(), now)
    dispatcher.resend(recorded.robot)
    return {policy.robot: policy for policy in dispatcher.publish()}
