"""How a run went."""

from msgspec import Struct

from msgs.fields import Clock
from msgs.watching import Status
from sim.figures import Account, Carried, TypeFigures
from sim.world.messages import Tally


class Summary(Struct):
    """The world counts collisions, stranded robots, rides, breaches and deliveries by type."""

    robots: int
    steps: int
    deliveries: int
    deliveries_per_step: float
    failed_tasks: int
    collisions: int
    moves: int
    replans: int
    late_replans: int
    replan_ms_median: float
    step_ms_median: float
    nash_gap_median: float
    seconds: float
    deliveries_per_hour: float
    charges: int
    stranded: int
    lift_rides: int
    breaches: int
    lead_seconds_mean: float
    lead_seconds_95: float
    rules: Clock
    deliveries_by_type: dict[str, int]
    open_tasks: int
    late_tasks: int
    turned_away: int
    oldest_open_seconds: float
    settled: bool
    flows: dict[str, Carried]
    types: dict[str, TypeFigures]


def summarise(status: Status, tally: Tally, account: Account) -> Summary:
    figures, seconds = status.figures, status.step * status.step_seconds
    return Summary(
        robots=len(status.robots),
        steps=int(round(status.step, 6)),
        deliveries=figures.tasks["done"],
        deliveries_per_step=round(figures.tasks["done"] / max(status.step, 1), 3),
        failed_tasks=figures.tasks["failed"],
        collisions=tally.collisions,
        moves=figures.moves,
        replans=figures.replans,
        late_replans=figures.late_replans,
        replan_ms_median=round(figures.replan_ms_median, 3),
        step_ms_median=round(figures.step_ms_median, 3),
        nash_gap_median=float(f"{figures.nash_gap_median:.4g}"),
        seconds=round(seconds, 1),
        deliveries_per_hour=round(3600 * figures.tasks["done"] / seconds, 1) if seconds else 0.0,
        charges=figures.charges,
        stranded=tally.stranded,
        lift_rides=tally.lift_rides,
        breaches=tally.breaches,
        lead_seconds_mean=account.total.lead_seconds_mean,
        lead_seconds_95=account.total.lead_seconds_95,
        rules=status.clock,
        deliveries_by_type=tally.delivered_by_type,
        open_tasks=account.total.open,
        late_tasks=account.total.late,
        turned_away=account.total.turned_away,
        oldest_open_seconds=account.total.oldest_open_seconds,
        settled=account.settled,
        flows=account.flows,
        types=account.types,
    )
