"""What a launch shows while it runs and when it ends."""

from typing import TYPE_CHECKING, Self

from rich import progress

from msgs.sockets import Address
from planner.config import PlannerConfig
from wardrop.launcher.planning import Progress
from wardrop.launcher.service import Service
from wardrop.launcher.viewing import Viewing
from wardrop.terminal import aside, out, print_table

if TYPE_CHECKING:
    from sim.summary import Summary

STARTING = "starting (the first run compiles the planner)"
MAX_POINTS = 10_000


class Display:
    """Shows the nodes' events on standard error, and keeps the deliveries by step."""

    def __init__(self, config: PlannerConfig, service: Service, *, quiet: bool) -> None:
        self.deliveries: list[Progress] = []
        self._config = config
        self._step_seconds = config.settings.step_seconds(config.warehouse)
        self._service = service
        self._quiet = quiet
        self._bar = progress.Progress(
            progress.BarColumn(),
            progress.TextColumn("{task.description}", markup=False),
            progress.TimeElapsedColumn(),
            console=aside,
            transient=True,
            refresh_per_second=2,
            disable=quiet or not aside.is_terminal,
        )
        self._task = self._bar.add_task(STARTING, total=config.steps)

    def __enter__(self) -> Self:
        warehouse = self._config.warehouse
        self.say(f"{warehouse.name} has {len(warehouse.nodes)} nodes.")
        for note in self._config.notes:
            self.say(note)
        if self._service.journal:
            self.say(f"The journal is {self._service.journal}.")
        awaited = self._config.settings.wait_for or "all that come together, or give --wait-for"
        self.say(f"Robots to join before the first release: {awaited}.")
        self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def say(self, text: str) -> None:
        if not self._quiet:
            aside.print(text)

    def show(self, event: object) -> None:
        if isinstance(event, Address):
            self.say(f"The planner listens on {event}.")
            self._bar.update(self._task, description="waiting for robots")
        elif isinstance(event, Viewing):  # even if quiet: its port may be anyone's guess
            aside.print(f"The view is at {event.url}")
            if self._config.steps is None:
                self.say("Ctrl-C ends the run.")
        elif isinstance(event, Progress) and event.step:
            self.deliveries.append(event)
            if len(self.deliveries) > MAX_POINTS:
                del self.deliveries[1::2]
            when = f"step {event.step:.0f}"
            if self._config.settings.clock == "wall":
                when = f"{event.step * self._step_seconds:.0f} s"
            text = f"{when}, {event.deliveries} deliveries"
            self._bar.update(self._task, completed=event.step, description=text)


def print_summary(summary: "Summary") -> None:
    from sim.figures import NOT_SETTLED, tables

    lockstep = summary.rules == "lockstep"
    rate = f"{summary.deliveries_per_hour:.0f} an hour"
    if lockstep:
        rate = f"{summary.deliveries_per_step:g} a step, under the lockstep clock"
    lead = f"{summary.lead_seconds_mean:.0f} s, and 95% within {summary.lead_seconds_95:.0f} s"
    if not summary.settled:
        lead = f"at least {summary.lead_seconds_mean:.0f} s; the run has not settled"
    still_open = f"{summary.open_tasks}"
    if summary.open_tasks and not lockstep:
        still_open += f", the oldest for {summary.oldest_open_seconds:.0f} s"
    rows = [
        ("Robots", summary.robots),
        *([("Steps", summary.steps)] if lockstep else []),
        ("Seconds", f"{summary.seconds:.10g}"),
        ("Deliveries", f"{summary.deliveries} ({rate})"),
        *((f"  by {name}", count) for name, count in summary.deliveries_by_type.items()),
        ("Still open", still_open),
        *([("Turned away", summary.turned_away)] if summary.turned_away else []),
        *([("Late", summary.late_tasks)] if summary.late_tasks else []),
        *([("Mean lead time", lead)] if summary.deliveries and not lockstep else []),
        *([("Failed tasks", summary.failed_tasks)] if summary.failed_tasks else []),
        *([("Charges", summary.charges)] if summary.charges else []),
        *([("Stranded", summary.stranded)] if summary.charges or summary.stranded else []),
        *([("Lift rides", summary.lift_rides)] if summary.lift_rides else []),
        ("Collisions", summary.collisions),
        *([("Breaches of the floor's rules", summary.breaches)] if summary.breaches else []),
        ("Replans", f"{summary.replans} ({summary.late_replans} late)"),
        ("Median replan", f"{summary.replan_ms_median:.2f} ms"),
        ("Median Nash gap", f"{summary.nash_gap_median:g} {'steps' if lockstep else 's'}"),
    ]
    print_table(("", ""), rows)
    for headings, *body in tables(summary.flows, summary.types):
        out.print()
        print_table(headings, body)
    if not summary.settled:
        out.print(f"\n{NOT_SETTLED}", soft_wrap=True)
