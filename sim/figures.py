"""The figures of a run for each flow and type, as summaries, sweeps and reports give them."""

from collections.abc import Mapping, Sequence

from msgspec import Struct

ACTIVITIES = (
    "driving loaded",
    "driving empty",
    "handling",
    "waiting",
    "charging",
    "idle",
    "out of service",
)
UNSETTLED = 0.2  # of a run's orders: with more of them open, its end says little
NO_TYPE = "no type"  # what people call the type ""
NOT_SETTLED = (
    "The run has not settled: orders pile up, or it is too short for most of them to end."
    " A longer run would show longer lead times."
)


class Carried(Struct):
    """What became of some orders."""

    ordered: int
    delivered: int
    late: int  # delivered after the due time, or still open after it, or failed with one
    on_time: int  # delivered by the due time
    open: int
    failed: int
    turned_away: int  # for the backlog was full
    lead_seconds_mean: float  # by `lead_times`, so with the open ones
    lead_seconds_95: float
    oldest_open_seconds: float
    keeps_up: bool

    @property
    def on_time_share(self) -> float | None:
        """Of the orders that are known to be on time or late."""
        return self.on_time / (self.on_time + self.late) if self.on_time or self.late else None


class TypeFigures(Struct):
    """The orders of a type are those that its vehicles took, and those that only it could take."""

    robots: int
    orders: Carried
    time: dict[str, float]  # the share of each of ACTIVITIES


class Account(Struct):
    """A run has not settled if orders pile up, or if it is too short for most of them to end."""

    total: Carried
    flows: dict[str, Carried]
    types: dict[str, TypeFigures]
    settled: bool


def pooled(runs: Sequence[Carried]) -> Carried:
    """The sums of the counts, the mean of the lead times, and the worst of the rest."""
    counts = "ordered", "delivered", "late", "on_time", "open", "failed", "turned_away"
    sums = {count: sum(getattr(run, count) for run in runs) for count in counts}
    orders = sums["ordered"] or 1
    return Carried(
        **sums,
        lead_seconds_mean=round(sum(r.ordered * r.lead_seconds_mean for r in runs) / orders, 1),
        lead_seconds_95=round(sum(r.ordered * r.lead_seconds_95 for r in runs) / orders, 1),
        oldest_open_seconds=max(run.oldest_open_seconds for run in runs),
        keeps_up=all(run.keeps_up for run in runs),
    )


def pooled_type(runs: Sequence[TypeFigures]) -> TypeFigures:
    time = {w: round(sum(run.time.get(w, 0) for run in runs) / len(runs), 3) for w in ACTIVITIES}
    return TypeFigures(runs[0].robots, pooled([run.orders for run in runs]), time)


def tables(flows: Mapping[str, Carried], types: Mapping[str, TypeFigures]) -> list[list[list[str]]]:
    """For people: the flows, the types' orders and the types' time, each under its headings."""
    counts = ["ordered", "delivered", "late", "open", "mean lead", "95% within"]
    used = [what for what in ACTIVITIES if any(each.time.get(what) for each in types.values())]
    by_flow = [[name, *_cells(orders)] for name, orders in flows.items()]
    by_type = [[name or NO_TYPE, *_cells(each.orders)] for name, each in types.items()]
    spent = [
        [
            f"{each.robots} {name or 'with ' + NO_TYPE}",
            *(f"{each.time.get(w, 0):.0%}" for w in used),
        ]
        for name, each in types.items()
    ]
    found = [
        [["flow", *counts], *by_flow],
        [["type", *counts], *(by_type if any(types) else ())],
        [["time of", *used], *(spent if used else ())],
    ]
    return [table for table in found if table[1:]]


def _cells(orders: Carried) -> list[str]:
    counts = orders.ordered, orders.delivered, orders.late, orders.open
    is_floor = not orders.keeps_up or orders.open > UNSETTLED * orders.ordered
    leads = (
        f"{'over ' * is_floor}{seconds:.0f} s" if orders.ordered else ""
        for seconds in (orders.lead_seconds_mean, orders.lead_seconds_95)
    )
    return [*map(str, counts), *leads]


def lead_times(done: Sequence[float], ages: Sequence[float]) -> tuple[float, float]:
    """The mean, and the time within which 95% are done, by Kaplan and Meier's estimate.

    An open order counts as those do that took longer than its age. If none did, it counts with
    the age of the oldest, so that the figures are then too low.
    """
    times = sorted([*((time, False) for time in done), *((age, True) for age in ages)])
    mean, most, last, left = 0.0, 0.0, 0.0, 1.0
    for number, (time, is_open) in enumerate(times):
        mean, last = mean + left * (time - last), time
        if left > 0.05 + 1e-9:
            most = time
        if not is_open:
            left *= 1 - 1 / (len(times) - number)
    return mean, most
