"""Load an option with the very orders of the site without it, so that only its lanes differ."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from msgspec import structs

from msgs.errors import InputError
from planner.tasks.demand import Demand, Flows, Packages, Pairing
from wardrop.launchfile.loading import Launch, load_launch
from wardrop.launchfile.schema import BASE
from wardrop.launchfile.units import read_handling


def load_comparable(
    target: str,
    overrides: Mapping[str, Any],
    fleet: Mapping[str, int] | None,
    like: Launch | None = None,
) -> Launch:
    """As `load_launch`. An option is refused if it leaves one of those orders impossible."""
    if (name := overrides.get("option", BASE)) == BASE:
        return load_launch(target, overrides, fleet=fleet, like=like)
    base = load_launch(target, {**overrides, "option": BASE}, fleet=fleet)
    try:
        option = load_launch(target, overrides, fleet=fleet, like=like)
        sources = (_sources(each.planner.demand) for each in (base, option))
        for theirs, own in zip(*sources, strict=True):
            _check_served(target, theirs, own)
    except InputError as error:
        lines = (f"{line} (with the option {name!r})" for line in str(error).split("\n"))
        raise InputError("\n".join(lines)) from None
    return _on_orders_of(base, option)


def _on_orders_of(base: Launch, option: Launch) -> Launch:
    """Other lanes may make a step longer or shorter. In real time the seconds must not change."""
    theirs, own = base.planner, option.planner
    step, own_step = (each.settings.step_seconds(each.warehouse) for each in (theirs, own))
    is_lockstep = base.file.clock == "lockstep"
    scale = 1.0 if is_lockstep else own_step / step
    demand = theirs.demand if is_lockstep else own.demand
    if isinstance(theirs.demand, Packages):  # whose rate and mix follow from the trips' lengths
        demand = replace(theirs.demand, rate=theirs.demand.rate * scale)
    file, end = option.file, theirs.steps
    if own_step != step:
        steps, seconds = read_handling(file.packages.handling)
        handling = steps + round(seconds / step) if is_lockstep else f"{seconds + steps * step:f} s"
        file = structs.replace(file, packages=structs.replace(file.packages, handling=handling))
        end = end and end / scale
    planner = replace(own, demand=demand, settings=theirs.settings, steps=end)
    return replace(option, file=file, planner=planner)


def _sources(demand: Demand | None) -> list[Packages]:
    if isinstance(demand, Flows):
        return [*demand.flows]
    return [demand] if isinstance(demand, Packages) else []


def _check_served(target: str, base: Packages, option: Packages) -> None:
    served: dict[str, list[frozenset[str]]] = {}
    for each in _pairings(option):
        drops = frozenset(each.drops)
        for pick in each.picks:
            served.setdefault(pick, []).append(drops)
    for each in _pairings(base):
        drops = frozenset(each.drops)
        for pick in each.picks:
            if lost := drops.difference(*served.get(pick, ()), [pick]):
                where = f"the flow {base.name!r}" if base.name else "[packages]"
                raise InputError(
                    f"{target}: options are compared on the same orders, so give {where} only"
                    f" stations that all serve; no robot can carry from {pick} to {min(lost)}"
                )


def _pairings(source: Packages) -> list[Pairing]:
    return [*source.pairings] or [Pairing(1, source.picks, source.drops)]
