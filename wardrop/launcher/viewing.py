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


def watchable(scenario: "Scenario", *, endless: bool) -> "Scenario":
    """Slow enough for the eye: under the wall clock's rules, as fast as real time."""
    settings = scenario.settings
    real_time = settings.step_seconds(scenario.warehouse)
    pace = settings.pace or (WATCHABLE_PACE if settings.clock == "lockstep" else real_time)
    steps = None if endless else scenario.steps
    return replace(scenario, settings=replace(settings, pace=pace), steps=steps)
