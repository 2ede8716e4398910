"""The job of the view node, and what a run needs to be worth watching."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from msgs.operator import Operator
from wardrop.launcher.processes import Parent
from wardrop.view.listener import Listener

if TYPE_CHECKING:  # the view node loads no numerical library
    from sim.scenario import Scenario

WATCHABLE_PACE = 0.3


class Viewing(NamedTuple):
    url: str


def view_job(parent: Parent, listener: Listener, planner: str, keys: Path | None) -> None:
    """Tells where it is `Viewing`."""
    from wardrop.view.server import serve_live

    serve_live(listener, Operator(planner, keys=keys), lambda url: parent.tell(Viewing(url)))


def watchable(scenario: "Scenario", steps: int | None) -> "Scenario":
    """Slow enough for the eye, and with no end but the one that the command line asks for."""
    settings = replace(scenario.settings, pace=scenario.settings.pace or WATCHABLE_PACE)
    return replace(scenario, settings=settings, steps=steps)
