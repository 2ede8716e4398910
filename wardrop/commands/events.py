"""wardrop events"""

import contextlib
from collections.abc import Iterator
from typing import Annotated

import typer

from msgs.errors import NoAnswerError, RefusedError
from msgs.events import Event
from msgs.operator import Operator
from msgs.sockets import DEFAULT_ADDRESS, STATUS_TOPIC
from msgs.watching import Status
from wardrop import options
from wardrop.follower import Follower, Place
from wardrop.terminal import aside, out, print_json

app = typer.Typer()

NEWEST = 20
PATIENCE_SECONDS = 5.0


@app.command()
def events(
    after: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=0, help="Start after this event.", show_default=f"the last {NEWEST}"
        ),
    ] = None,
    task: Annotated[str | None, typer.Option(help="Only those of this task.")] = None,
    robot: Annotated[str | None, typer.Option(help="Only those of this robot.")] = None,
    follow: Annotated[bool, typer.Option(help="Wait for more, until Ctrl-C.")] = True,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
    json: options.Json = False,
) -> None:
    """Print what has happened, and then what happens, one event a line."""
    operator = Operator(planner, keys=keys)

    def show(event: Event) -> None:
        if task not in (None, event.task) or robot not in (None, event.robot):
            return
        if json:
            print_json(event)
        else:
            out.print(str(event), soft_wrap=True)

    log = operator.status().log
    limit = NEWEST if after is None else None
    for event in operator.events(after, limit=limit, before=log.last + 1, task=task, robot=robot):
        show(event)
    if follow:
        with contextlib.suppress(KeyboardInterrupt):
            for event in _coming(operator, Place(max(log.last, after or 0), log.id)):
                show(event)


def _coming(operator: Operator, place: Place) -> Iterator[Event]:
    follower, is_heard = Follower(operator, place), True
    with operator.subscribe(STATUS_TOPIC.decode()) as statuses:
        while True:
            status = statuses.receive(PATIENCE_SECONDS)
            while newer := statuses.receive(0):
                status = newer
            if is_heard and not status:
                aside.print("The planner is not heard; still listening.")
            is_heard = bool(status)
            with contextlib.suppress(NoAnswerError):
                try:
                    yield from follower.read(status) if isinstance(status, Status) else ()
                except RefusedError as error:
                    follower.skip()
                    aside.print(f"Events are missing here: {error}.")
