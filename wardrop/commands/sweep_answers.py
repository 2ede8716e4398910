"""What `wardrop sweep` prints."""

from collections.abc import Sequence

from planner.maps.values import some
from sim.figures import tables
from sim.study import comparison
from sim.study.estimates import Estimate, curves, smallest_fleet
from sim.study.points import fleet_of, in_words, is_count
from sim.study.rule import RULE
from sim.study.runs import Point, Run
from sim.study.sizing import Sizing, worst_failure
from sim.study.verdicts import (
    answer_in_words,
    failure_in_words,
    fleet_in_words,
    how_often,
    too_few_orders,
)
from wardrop.commands.sweep_runs import count_key
from wardrop.terminal import out, print_table

_LIMITS = {
    "robots": "its number of robots: the floor has room for more",
    "orders": "the orders: robots have none for {share} of their time",
    "charging": "charging, which takes {share} of the robots' time",
    "station": "its stations, above all {place}: robots lose {share} of their time to them",
    "aisle": "its aisles, above all at {place}: robots wait there for {share} of their time",
}
_OTHER_LIMIT = "the {kind} {place}: robots lose {share} of their time to {kind}s"


def print_answers(estimates: Sequence[Estimate], need: float | None, *, hourly: bool) -> None:
    """`need` is deliveries an hour if `hourly`, and otherwise a step."""
    _print_estimates(estimates, hourly or any(one.in_seconds for one in estimates))
    if estimates[0].flows:
        _say(RULE)
    for label, curve in curves(estimates, "robots").items():
        told = max(curve, key=lambda one: int(one.point["robots"]))
        if need is not None:
            fleet = smallest_fleet(curve, need, hourly=hourly)
            answer = "no fleet tried" if fleet is None else f"a fleet of {fleet}"
            answer = f"With {label}, {answer}" if label else answer.capitalize()
            clock = "the real-time rules" if told.in_seconds else "the lockstep clock"
            _say(f"{answer} reaches {need:g} {'an hour' if hourly else 'a step'} under {clock}.")
        if told.flows or any(told.types):
            _print_figures(told)
        failure = worst_failure({}, told.results)
        for line in failure_in_words(failure) if failure else ():
            _say(line)
        if told.bottleneck and not told.flows:
            limit = _LIMITS.get(told.bottleneck, _OTHER_LIMIT).format(
                kind=told.bottleneck, place=told.bottleneck_at, share=f"{told.time_lost or 0:.0%}"
            )
            fleet_name = f"A fleet of {told.point['robots']}" + f" with {label}" * bool(label)
            fleet_name += ", the largest tried," * (len(curve) > 1)
            _say(f"{fleet_name} is limited by {limit}{how_often(told)}.")


def print_sizings(estimates: Sequence[Estimate], sizings: Sequence[tuple[Point, Sizing]]) -> None:
    _print_estimates(estimates, hourly=True)
    _say(RULE)
    for point, sizing in sizings:
        fleet = sizing.fleet or (sizing.failure.fleet if sizing.failure else {})
        wanted = {"robots": sum(fleet.values()), **point}
        wanted |= {count_key(name): count for name, count in fleet.items()}
        _print_figures(next(one for one in estimates if wanted.items() <= one.point.items()))
        label = in_words(point, point)
        busy = (f"{n:.1f} {name or 'robots'}" for name, n in sizing.estimate.items() if n)
        _say(f"With no traffic, the flows would keep {' and '.join(busy)} busy.")
        first, *reasons = answer_in_words(sizing)
        for line in (f"With {label}: {first}" if label else first, *reasons):
            _say(line)


def print_comparisons(estimates: Sequence[Estimate], runs: Sequence[Run]) -> None:
    if comparisons := comparison.compare(estimates, runs):
        headings, *rows = comparison.table(comparisons)
        out.print()
        print_table(headings, rows)
    for line in comparison.verdicts(estimates, runs):
        _say(line)


def _print_figures(one: Estimate) -> None:
    others = in_words(one.point, (key for key in one.point if not is_count(key)))
    point = ", ".join(filter(None, (fleet_in_words(fleet_of(one)), others)))
    _say(f"\nWith {point}, over {one.seeds} run{'s' * (one.seeds > 1)}:")
    for headings, *body in tables(one.flows, one.types):
        print_table(headings, body)
        out.print()
    for line in too_few_orders(one.flows):
        _say(line)


def _print_estimates(estimates: Sequence[Estimate], hourly: bool) -> None:
    rows = [_cells(one, hourly) for one in estimates]
    print_table(list(rows[0]), (list(row.values()) for row in rows))
    if any(one.stopped for one in estimates):
        _say("Runs with * were stopped once they could not be enough, and count up to then.")
    if any(one.flows_without_headroom for one in estimates):
        _say("A flow with ~ is carried, but with no headroom.")
    if any(one.settled is False for one in estimates):
        _say(
            "A lead time with > is of runs that have not settled: orders pile up, or too few of"
            " them end in so short a run."
            if hourly
            else "Some runs have not settled: orders pile up, or the runs are too short."
        )
    if not all(one.in_seconds for one in estimates):
        _say(
            "Under the lockstep clock robots neither brake, turn nor keep their distance, so real"
            " ones deliver less. Size a fleet with --clock sim, or with a need such as 200/h."
        )


def _cells(one: Estimate, hourly: bool) -> dict[str, object]:
    scale, digits = (one.steps_an_hour, 0) if hourly else (1, 3)
    margin = "" if one.margin is None else f" ± {scale * one.margin:.{digits}f}"
    cells: dict[str, object] = {_heading(key): value for key, value in one.point.items()}
    if one.flows and any(key.endswith(".robots") for key in one.point):
        del cells["robots"]  # the line is long enough without their sum
    cells["runs"] = f"{one.seeds}{'*' * bool(one.stopped)}"
    cells[f"deliveries {'an hour' if hourly else 'a step'}"] = (
        f"{scale * one.mean:.{digits}f}{margin}"
    )
    if not one.flows:
        cells["free-flow limit"] = f"{scale * one.limit:.{digits}f}"
    if hourly:
        lead = one.lead_seconds_mean
        cells["lead time"] = lead and f"{'> ' * (one.settled is False)}{lead:.0f} s"
    cells["open"] = f"{one.open_tasks or 0:.0f}"
    if one.flows:
        cells["late"] = f"{one.late_tasks or 0:.1f}"
        fails = one.flows_behind + [f"{name}~" for name in one.flows_without_headroom]
        cells["fails"] = some(fails, 2) or "none"
    else:
        cells["limited by"] = one.bottleneck
    return cells | {"collisions": one.collisions}


def _heading(key: str) -> str:
    """The number of a type goes by the type's name."""
    return key.removeprefix("vehicles.").removesuffix(".robots")


def _say(text: str) -> None:
    out.print(text, soft_wrap=True)
