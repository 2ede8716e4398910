"""A point of a study as people tell it: its fleet, and its other values."""

from collections.abc import Iterable, Sequence

from sim.study.estimates import Estimate, varied
from sim.study.runs import Point
from sim.study.sizing import Fleet


def is_count(key: str) -> bool:
    return key.rpartition(".")[2] == "robots"


def fleet_of(one: Estimate) -> Fleet:
    """In the order of the point's columns. Results of earlier releases tell no types."""
    named = (key.removeprefix("vehicles.").removesuffix(".robots") for key in one.point)
    counts = {name: each.robots for name, each in one.types.items() if each.robots}
    fleet = {name: counts[name] for name in (*named, *counts) if name in counts}
    return fleet or {"": int(one.point["robots"])}


def in_words(point: Point, keys: Iterable[str]) -> str:
    return ", ".join(f"{key} {point[key]}" for key in keys)


def series(estimates: Sequence[Estimate], along: str = "robots") -> dict[str, list[Estimate]]:
    """The estimates that differ only in their fleets and in one key, the smallest fleet first."""
    others = [key for key in varied(estimates) if key != along and not is_count(key)]
    found: dict[str, list[Estimate]] = {}
    for one in estimates:
        found.setdefault(in_words(one.point, others), []).append(one)
    return {label: sorted(own, key=lambda e: e.point["robots"]) for label, own in found.items()}
