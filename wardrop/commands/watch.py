"""wardrop view and echo: watch a running planner."""

import contextlib
import re
from typing import Annotated

import typer

from msgs.errors import InputError
from msgs.operator import Operator
from msgs.sockets import DEFAULT_ADDRESS
from wardrop import options
from wardrop.terminal import aside, print_json

app = typer.Typer()

PATIENCE_SECONDS = 5.0


@app.command()
def view(
    planner: options.Planner = DEFAULT_ADDRESS, keys: options.Keys = None, http: options.Http = None
) -> None:
    """Serve a planner's live view, HTTP API and metrics."""
    from wardrop.view.listener import plan_listener

    listener, operator = plan_listener(http), Operator(planner, keys=keys)
    from wardrop.view.server import serve_live

    with contextlib.suppress(KeyboardInterrupt):
        serve_live(listener, operator, lambda url: aside.print(f"The view is at {url}"))


@app.command()
def echo(
    topic: Annotated[str, typer.Argument(help="status, traffic, robot/NAME, or robot for all.")],
    count: Annotated[int | None, typer.Option(min=1, help="Stop after this many.")] = None,
    planner: options.Planner = DEFAULT_ADDRESS,
    keys: options.Keys = None,
) -> None:
    """Print a topic's messages as they come, one line of JSON each."""
    if not topic.isprintable() or not re.fullmatch(r"(status|traffic|robot(/[^/]+)?)/?", topic):
        raise InputError(f"{topic!r} is not a topic: try status, traffic, robot or robot/NAME")
    prefix, printed = f"{topic.removesuffix('/')}/", 0
    with (
        Operator(planner, keys=keys).subscribe(prefix) as subscription,
        contextlib.suppress(KeyboardInterrupt),
    ):
        if not (message := subscription.receive(PATIENCE_SECONDS)):
            aside.print(f"Nothing yet on {prefix} from {planner}; still listening.")
        while True:
            if message:
                print_json(message)
                if (printed := printed + 1) == count:
                    return
            message = subscription.receive(PATIENCE_SECONDS)
