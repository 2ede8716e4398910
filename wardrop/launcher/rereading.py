"""Read a launch file again in a process of its own, so that the planner's loop goes on."""

import threading
from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass, replace
from typing import Any

from msgs.errors import WardropError
from planner.config import PlannerConfig
from wardrop.launcher.changes import Parts
from wardrop.launcher.processes import Job, Parent, Processes
from wardrop.launcher.reloading import Prepared, Robots, prepare
from wardrop.launchfile.loading import load_launch
from wardrop.launchfile.schema import LaunchFile

READING_SECONDS = 600.0


@dataclass(frozen=True)
class Origin:
    """What a planner was started from: the command line, and the file as it was then."""

    target: str
    overrides: Mapping[str, Any]
    file: LaunchFile
    simulating: bool = False
    real_orders_only: bool = False

    def read(self, old: Parts, robots: Robots) -> Future[Prepared]:
        result: Future[Prepared] = Future()

        def attend() -> None:
            try:
                with Processes() as processes:
                    processes.start(Job("reading", _reading_job, (self, old, robots)))
                    prepared = processes.next_event(READING_SECONDS)
                if not isinstance(prepared, Prepared):
                    raise WardropError(f"{self.target} was not read in {READING_SECONDS:g} s")
                result.set_result(prepared)
            except (WardropError, OSError) as error:
                result.set_exception(WardropError(str(error)))

        threading.Thread(target=attend, name="reading", daemon=True).start()
        return result


def _reading_job(parent: Parent, origin: Origin, old: Parts, robots: Robots) -> None:
    loaded = load_launch(origin.target, origin.overrides, simulating=origin.simulating)
    if loaded.file.clock != origin.file.clock:
        raise WardropError(f"{origin.target}: the clock cannot change without a restart")
    config: PlannerConfig = loaded.planner
    if origin.real_orders_only:
        config = replace(config, demand=None)
    warnings = [*config.notes, *_left_as_it_was(origin.file, loaded.file)]
    parent.tell(prepare(config, old, robots)._replace(warnings=warnings))


def _left_as_it_was(old: LaunchFile, new: LaunchFile) -> list[str]:
    own = "listen", "keys", "journal"
    keys = [f"planner.{k}" for k in own if getattr(old.planner, k) != getattr(new.planner, k)]
    notes = [f"{key} has changed, which takes a restart of the planner." for key in keys]
    bridged = (key for key in ("vda5050", "ros2") if getattr(old, key) != getattr(new, key))
    return notes + [f"[{key}] has changed, which takes a restart of its bridge." for key in bridged]
