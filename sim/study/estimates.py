"""From runs to means with confidence intervals, and from those to a fleet's size."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from msgspec.structs import asdict
from scipy.special import stdtrit

from sim.figures import ACTIVITIES, Carried, TypeFigures, pooled, pooled_type
from sim.study.bottleneck import MAX_LOSSES, Loss
from sim.study.rule import failing
from sim.study.runs import Point, Result, Run

CONFIDENCE = 0.95

Item = TypeVar("Item")


@dataclass(frozen=True)
class Estimate:
    """Deliveries a step at one point, over its seeds.

    There is no margin with one seed, or if a search left the point early. The counts in `flows`
    and `types` are the sums over all seeds.
    """

    point: Point
    seeds: int
    mean: float
    margin: float | None
    limit: float
    collisions: int
    steps_an_hour: float = 3600.0
    in_seconds: bool = False  # under the wall clock's rules
    lead_seconds_mean: float | None = None
    lead_seconds_95: float | None = None
    bottleneck: str | None = None  # that of most seeds
    bottleneck_at: str | None = None
    time_lost: float | None = None
    open_tasks: float | None = None  # the mean of a run, as is the next
    late_tasks: float | None = None
    settled: bool | None = None  # every run
    stopped: int = 0  # runs that were cut short
    meets_rule: bool | None = None  # None: it has no flows, or has passed with only some seeds
    flows: Mapping[str, Carried] = field(default_factory=dict)
    types: Mapping[str, TypeFigures] = field(default_factory=dict)
    losses: Sequence[Loss] = ()  # the costliest place first
    results: Mapping[int, Result] = field(default_factory=dict)  # by seed

    @property
    def low(self) -> float:
        return self.mean - (self.margin or 0.0)

    @property
    def low_an_hour(self) -> float:
        return round(self.low * self.steps_an_hour, 2)

    @property
    def flows_behind(self) -> list[str]:
        """With any seed."""
        names = (name for result in self.results.values() for name in failing(result.flows))
        return [*dict.fromkeys(names)]

    @property
    def flows_without_headroom(self) -> list[str]:
        """Those that fail the rule, but are behind with no seed."""
        names = (name for result in self.results.values() for name in result.failed_flows)
        return [name for name in dict.fromkeys(names) if name not in self.flows_behind]

    def row(self) -> dict[str, object]:
        margin = self.margin
        return {
            **self.point,
            "seeds": self.seeds,
            "deliveries_per_step": round(self.mean, 6),
            "low": None if margin is None else round(self.mean - margin, 6),
            "high": None if margin is None else round(self.mean + margin, 6),
            "free_flow_limit": round(self.limit, 6),
            "collisions": self.collisions,
            "deliveries_per_hour": round(self.mean * self.steps_an_hour, 1),
            "lead_seconds_mean": self.lead_seconds_mean,
            "lead_seconds_95": self.lead_seconds_95,
            "bottleneck": self.bottleneck,
            "bottleneck_at": self.bottleneck_at,
            "time_lost": self.time_lost,
            "open_tasks": self.open_tasks,
            "late_tasks": self.late_tasks,
            "settled": self.settled,
            "stopped_runs": self.stopped,
            "meets_rule": self.meets_rule,
        }

    def flow_rows(self) -> list[dict[str, object]]:
        start = {**self.point, "seeds": self.seeds}
        return [start | {"flow": name} | asdict(flow) for name, flow in self.flows.items()]

    def type_rows(self) -> list[dict[str, object]]:
        return [
            {**self.point, "seeds": self.seeds, "type": name, "vehicles": each.robots}
            | asdict(each.orders)
            | {what.replace(" ", "_"): each.time.get(what) for what in ACTIVITIES}
            for name, each in self.types.items()
        ]


def estimate(finished: Iterable[tuple[Run, Result]], seeds: int = 0) -> list[Estimate]:
    """A point with fewer `seeds` is one that a search has left."""
    groups: dict[tuple[object, ...], tuple[Run, dict[int, Result]]] = {}
    for run, result in finished:
        groups.setdefault(tuple(run.point.values()), (run, {}))[1][run.scenario.seed] = result
    return [_estimate(run, by_seed, seeds) for run, by_seed in groups.values()]


def _estimate(run: Run, by_seed: Mapping[int, Result], seeds: int) -> Estimate:
    results = list(by_seed.values())
    rates = [result.deliveries_per_step for result in results]
    stopped = sum(result.stopped_seconds is not None for result in results)
    is_whole = len(results) >= seeds and not stopped
    fails = any(result.failed_flows for result in results)
    settled = [result.settled for result in results if result.settled is not None]
    flows = _gathered(result.flows for result in results)
    types = _gathered(result.types for result in results)
    return Estimate(
        point=run.point,
        seeds=len(results),
        mean=statistics.fmean(rates),
        margin=margin_of_mean(rates) if is_whole else None,
        limit=statistics.fmean(result.free_flow_limit for result in results),
        collisions=sum(result.collisions for result in results),
        steps_an_hour=3600 / run.step_seconds,
        in_seconds=run.in_seconds,
        lead_seconds_mean=_mean(result.lead_seconds_mean for result in results),
        lead_seconds_95=_mean(result.lead_seconds_95 for result in results),
        bottleneck=(kind := _usual(result.bottleneck for result in results)),
        bottleneck_at=_usual(r.bottleneck_at for r in results if r.bottleneck == kind),
        time_lost=_mean(r.time_lost for r in results if r.bottleneck == kind),
        open_tasks=_mean(result.open_tasks for result in results),
        late_tasks=_mean(result.late_tasks for result in results),
        settled=all(settled) if settled else None,
        stopped=stopped,
        meets_rule=not fails if flows and (fails or is_whole) else None,
        flows={name: pooled(each) for name, each in flows.items()},
        types={name: pooled_type(each) for name, each in types.items()},
        losses=_mean_losses(results),
        results=by_seed,
    )


def _gathered(runs: Iterable[Mapping[str, Item]]) -> dict[str, list[Item]]:
    found = defaultdict[str, list[Item]](list)
    for name, item in (pair for run in runs for pair in run.items()):
        found[name].append(item)
    return found


def _mean_losses(results: Sequence[Result]) -> list[Loss]:
    shares = defaultdict[tuple[str, str], float](float)
    for kind, place, share in (loss for result in results for loss in result.losses):
        shares[kind, place] += share / len(results)
    losses = (Loss(*cause, round(share, 4)) for cause, share in shares.items())
    return sorted(losses, key=lambda loss: -loss.share)[:MAX_LOSSES]


def _mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(statistics.fmean(known), 3) if known else None


def _usual(values: Iterable[str | None]) -> str | None:
    return next(iter(statistics.multimode(filter(None, values))), None)


def margin_of_mean(values: Sequence[float]) -> float | None:
    """Half the width of Student's interval."""
    if len(values) < 2:
        return None
    quantile = float(stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2))
    return quantile * statistics.stdev(values) / math.sqrt(len(values))


def varied(estimates: Sequence[Estimate]) -> list[str]:
    """The keys that take more than one value."""
    return [key for key in estimates[0].point if len({e.point[key] for e in estimates}) > 1]


def curves(estimates: Sequence[Estimate], along: str) -> dict[str, list[Estimate]]:
    """The estimates that differ only in one key, under a label such as "delay 0.1"."""
    others = [key for key in varied(estimates) if key != along]
    found: dict[str, list[Estimate]] = {}
    for one in estimates:
        found.setdefault(", ".join(f"{key} {one.point[key]}" for key in others), []).append(one)
    return found


def smallest_fleet(curve: Iterable[Estimate], need: float, *, hourly: bool = False) -> int | None:
    """The fewest robots whose whole interval reaches the need, a step or an hour."""
    enough = (one for one in curve if (one.low_an_hour if hourly else one.low) >= need)
    return min((int(one.point["robots"]) for one in enough), default=None)
