"""From runs to means with confidence intervals, and from those to a fleet's size."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from scipy.special import stdtrit

from sim.study.runs import Point, Result, Run

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Estimate:
    """Deliveries a step at one point, over its seeds. One seed gives no margin."""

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

    @property
    def low(self) -> float:
        return self.mean - (self.margin or 0.0)

    @property
    def low_an_hour(self) -> float:
        return round(self.low * self.steps_an_hour, 2)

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
        }


def estimate(finished: Iterable[tuple[Run, Result]]) -> list[Estimate]:
    groups: dict[tuple[object, ...], tuple[Run, list[Result]]] = {}
    for run, result in finished:
        groups.setdefault(tuple(run.point.values()), (run, []))[1].append(result)
    return [
        Estimate(
            point=run.point,
            seeds=len(results),
            mean=statistics.fmean(result.deliveries_per_step for result in results),
            margin=margin_of_mean([result.deliveries_per_step for result in results]),
            limit=statistics.fmean(result.free_flow_limit for result in results),
            collisions=sum(result.collisions for result in results),
            steps_an_hour=3600 / run.step_seconds,
            in_seconds=run.in_seconds,
            lead_seconds_mean=_mean(result.lead_seconds_mean for result in results),
            lead_seconds_95=_mean(result.lead_seconds_95 for result in results),
            bottleneck=(kind := _usual(result.bottleneck for result in results)),
            bottleneck_at=_usual(r.bottleneck_at for r in results if r.bottleneck == kind),
            time_lost=_mean(r.time_lost for r in results if r.bottleneck == kind),
        )
        for run, results in groups.values()
    ]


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
