"""The planner node's work in simulated time, where a message or a replan takes none.

A dispatcher that is given the same calls at the same times gives the same messages.
"""

from msgs.codec import ToPlanner
from msgs.fields import Message
from planner.control.dispatcher import Dispatcher
from planner.control.requests import answers
from planner.control.requests.status import describe_traffic


class Replan(Message):
    """In a recording of simulated time: here the planner took its turn to replan."""


def serve(dispatcher: Dispatcher, request: ToPlanner, now: float) -> list[Message]:
    """The answers to a request, then the policies that it gives rise to."""
    return [*answers.answer(dispatcher, request, now), *dispatcher.publish()]


def replan(dispatcher: Dispatcher, now: float, *, wants_traffic: bool = False) -> list[Message]:
    """Make the replan that is due. Returns the traffic, if it is wanted, then the policies."""
    dispatcher.play_round(now)
    while dispatcher.think(now):
        pass
    return [*([describe_traffic(dispatcher)] if wants_traffic else []), *dispatcher.publish()]
