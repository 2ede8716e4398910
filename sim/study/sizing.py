"""The search for the cheapest mixed fleet that carries a site's flows."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import permutations
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import linprog

from msgs.errors import InputError
from sim.study.rule import IDLE, failing
from sim.study.runs import Result

FIRST_TRY = 4 / 3  # times the vehicles that free driving needs, for the traffic and the headroom
GROWTH = 0.25  # of a type's number: the most that is added at once
# More of a type will not help once this many, and this share, stand idle or wait at a mean moment.
SPARE, SPARE_SHARE = 4, 0.6
EXCHANGES = 3  # of one type for another, that are tried on a fleet that is enough

Fleet = Mapping[str, int]  # by type; "" stands for no type


class Load(NamedTuple):
    """A part of a flow, and how many vehicles it keeps busy with no traffic, by each able type."""

    flow: str
    vehicles: Mapping[str, float]


class Failure(NamedTuple):
    """A run that broke the rule."""

    fleet: Fleet
    seed: int
    result: Result


def worst_failure(fleet: Fleet, by_seed: Mapping[int, Result]) -> Failure | None:
    """The one that came soonest. One that only lacks headroom comes last."""

    def mildness(failure: Failure) -> tuple[float, bool]:
        return failure.result.stopped_seconds or math.inf, not failing(failure.result.flows)

    failures = (Failure(fleet, seed, own) for seed, own in by_seed.items() if own.failed_flows)
    return min(failures, key=mildness, default=None)


class Judge(Protocol):
    """As `Trials`."""

    def probe(self, fleet: Fleet) -> Failure | None: ...
    def confirm(self, fleet: Fleet, weaker: Sequence[tuple[Fleet, set[str]]]) -> Failure | None: ...


@dataclass(frozen=True)
class Sizing:
    """With no `fleet`, `failure` is the last run that was tried."""

    estimate: Mapping[str, float]  # the vehicles that free driving keeps busy
    fleet: Fleet | None = None
    cost: float | None = None  # if the types have costs
    # For each type in the fleet, how one fewer failed. None: a flow would have no vehicle.
    fewer: Mapping[str, Failure | None] = field(default_factory=dict)
    failure: Failure | None = None
    no_room: str = ""  # why no larger fleet could be tried


def size_fleet(loads: Sequence[Load], costs: Mapping[str, float], judge: Judge) -> Sizing:
    """Without `costs`, every vehicle counts as one."""
    sizing = _Search(loads, costs, judge).run()
    if not (failure := sizing.failure):
        return sizing
    # A type that is too slow for a flow takes its orders all the same, so try without it.
    worst = failure.result.failed_flows[0]
    needed = {name for load in loads if len(load.vehicles) == 1 for name in load.vehicles}
    times = [(b, n) for load in loads if load.flow == worst for n, b in load.vehicles.items()]
    for _, slowest in sorted(pair for pair in times if pair[1] not in needed)[-1:]:
        rest = [Load(flow, {n: b for n, b in own.items() if n != slowest}) for flow, own in loads]
        if (without := size_fleet(rest, costs, judge)).fleet:
            return without
    return sizing


class _Search:
    """Find a fleet that passes a probe, confirm it, and go on to any cheaper one that passes."""

    def __init__(self, loads: Sequence[Load], costs: Mapping[str, float], judge: Judge) -> None:
        self._loads, self._judge, self._has_costs = loads, judge, bool(costs)
        self._types = list(dict.fromkeys(name for load in loads for name in load.vehicles))
        self._costs = {name: costs.get(name, 1.0) for name in self._types}
        self._flows = {n: {load.flow for load in loads if n in load.vehicles} for n in self._types}
        self._failed: dict[tuple[int, ...], Failure] = {}
        self._estimate = dict.fromkeys(self._types, 0.0)
        for load in loads:
            name = self._cheapest(load)[0]
            self._estimate[name] += load.vehicles[name]
        self._no_room = ""

    def run(self) -> Sizing:
        start = {name: math.ceil(FIRST_TRY * busy) for name, busy in self._estimate.items()}
        fleet = self._fitting(start)
        while failure := self._probe(fleet) or self._confirm(fleet := self._narrowed(fleet)):
            if not (larger := self._grown(failure)):
                return Sizing(self._estimate, failure=failure, no_room=self._no_room)
            fleet = larger
        while cheaper := next(filter(self._is_enough, self._cheaper(fleet)), None):
            fleet = cheaper
        fewer = {n: self._failed.get(self._key(_with(fleet, n, -1))) for n in fleet if fleet[n]}
        return Sizing(self._estimate, fleet, self._cost(fleet) if self._has_costs else None, fewer)

    def _probe(self, fleet: Fleet) -> Failure | None:
        return self._failed.get(self._key(fleet)) or self._noted(self._judge.probe(fleet))

    def _confirm(self, fleet: Fleet) -> Failure | None:
        weaker = [(other, self._flows[name]) for name, other in self._one_fewer(fleet).items()]
        return self._noted(self._judge.confirm(fleet, weaker))

    def _noted(self, failure: Failure | None) -> Failure | None:
        if failure:
            self._failed[self._key(failure.fleet)] = failure
        return failure

    def _is_enough(self, fleet: Fleet) -> bool:
        return self._has_room(fleet) and not (self._probe(fleet) or self._confirm(fleet))

    def _has_room(self, fleet: Fleet) -> bool:
        try:
            self._probe(fleet)
        except InputError as error:
            self._no_room = str(error)
            return False
        return True

    def _fitting(self, fleet: Fleet) -> Fleet:
        """Even one that is too small for the flows shows where they fail."""
        while not self._has_room(fleet) and max(fleet.values()) > 1:
            fleet = {name: math.ceil(count / 2) for name, count in fleet.items()}
        return fleet

    def _too_few(self, name: str) -> int | None:
        """The most of a type with which one of its flows has failed."""
        own = (f for f in self._failed.values() if self._flows[name] & {*f.result.failed_flows})
        return max((failure.fleet[name] for failure in own), default=None)

    def _likely_too_few(self, name: str, fleet: Fleet) -> int:
        """Too few for headroom by the estimate, or a tenth fewer, since that may be too high."""
        return int(min(self._estimate[name] / (1 - IDLE), 0.9 * fleet[name]))

    def _narrowed(self, fleet: Fleet) -> Fleet:
        """Halve, for all types at once, the gap to a number that has failed or is likely to."""
        tried = {self._key(fleet)}
        while True:
            lows = {n: self._too_few(n) or self._likely_too_few(n, fleet) for n in self._types}
            middle = {n: min(count, (lows[n] + count + 1) // 2) for n, count in fleet.items()}
            if self._key(middle) in tried or not self._covers(middle):
                return fleet
            tried.add(self._key(middle))
            if self._has_room(middle) and not self._probe(middle):
                fleet = middle

    def _grown(self, failure: Failure) -> Fleet | None:
        """None if more vehicles will not help the flow that fails worst, or have no room."""
        fleet, result = failure.fleet, failure.result
        more: dict[str, int] = {}
        for flow in result.failed_flows:
            own = (self._cheapest(load) for load in self._loads if load.flow == flow)
            useful = (next((n for n in able if self._may_help(failure, n)), None) for able in own)
            names = [name for name in useful if name is not None]
            if not names and not more:
                return None
            # A run that was stopped was further off than one that only just failed.
            carried = result.flows[flow]
            share = min(carried.open / carried.ordered, GROWTH) if result.stopped_seconds else 0
            more |= {name: max(more.get(name, 1), round(share * fleet[name])) for name in names}
        steps = more, dict.fromkeys(more, 1)
        larger = ({name: n + step.get(name, 0) for name, n in fleet.items()} for step in steps)
        return next(filter(self._has_room, larger), None)

    def _may_help(self, failure: Failure, name: str) -> bool:
        if not (figures := failure.result.types.get(name)):
            return True
        spare = figures.time.get("idle", 0) + figures.time.get("waiting", 0)
        is_crowd = spare >= SPARE_SHARE and spare * figures.robots >= SPARE
        alone = sum(load.vehicles.get(name, 0) for load in self._loads)
        return not is_crowd and figures.robots < 4 * alone + 2 * SPARE

    def _one_fewer(self, fleet: Fleet) -> dict[str, Fleet]:
        """The dearest type first."""
        names = sorted((n for n in self._types if fleet[n]), key=lambda name: -self._costs[name])
        return {n: fewer for n in names if self._covers(fewer := _with(fleet, n, -1))}

    def _cheaper(self, fleet: Fleet) -> Iterator[Fleet]:
        yield from self._one_fewer(fleet).values()
        strains = {self._key(other): self._strain(other) for other in self._exchanges(fleet)}
        likely = sorted((s, key) for key, s in strains.items() if s < 1 and key not in self._failed)
        yield from (dict(zip(self._types, key, strict=True)) for _, key in likely[:EXCHANGES])

    def _exchanges(self, fleet: Fleet) -> Iterator[Fleet]:
        """Some of one type for as many of another as still cost less."""
        rivals = {pair for load in self._loads for pair in permutations(load.vehicles, 2)}
        for old, new in sorted(rivals):
            alone = sum(load.vehicles.get(new, 0) for load in self._loads)
            most = max(math.ceil(2 * alone) + 2 - fleet[new], 0)
            for count in range(1, fleet[old] + 1):
                added = math.ceil(round(count * self._costs[old] / self._costs[new], 9)) - 1
                other = _with(_with(fleet, old, -count), new, min(added, most))
                if other[new] > fleet[new] and self._covers(other):
                    yield other

    def _strain(self, fleet: Fleet) -> float:
        """The busy share of the busiest type's time, with no traffic and the loads best shared."""
        alike: dict[tuple[str, ...], dict[str, float]] = {}
        for load in self._loads:
            own = alike.setdefault(tuple(load.vehicles), dict.fromkeys(load.vehicles, 0.0))
            own |= {name: own[name] + busy for name, busy in load.vehicles.items()}
        parts = [(key, name, busy) for key, own in alike.items() for name, busy in own.items()]
        work = [[*(b * (n == name) for _, n, b in parts), -fleet[name]] for name in self._types]
        whole = [[*(k == key for k, _, _ in parts), 0] for key in alike]
        aim = [0] * len(parts) + [1]
        best = linprog(aim, work, np.zeros(len(work)), np.array(whole, float), np.ones(len(whole)))
        return float(best.fun) if best.success else math.inf

    def _covers(self, fleet: Fleet) -> bool:
        return all(any(fleet[name] for name in load.vehicles) for load in self._loads)

    def _cheapest(self, load: Load) -> list[str]:
        return sorted(load.vehicles, key=lambda name: self._costs[name] * load.vehicles[name])

    def _cost(self, fleet: Fleet) -> float:
        return sum(self._costs[name] * count for name, count in fleet.items())

    def _key(self, fleet: Fleet) -> tuple[int, ...]:
        return tuple(fleet[name] for name in self._types)


def _with(fleet: Fleet, name: str, more: int) -> Fleet:
    return {**fleet, name: fleet[name] + more}
