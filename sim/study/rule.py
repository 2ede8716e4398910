"""The rule that a fleet must meet, and when a run can no longer change an answer."""

import copy
import math
from collections import Counter
from collections.abc import Mapping, Sequence

from msgspec import Struct

from planner.tasks.demand import Demand, Flows, Packages
from sim.figures import Carried, TypeFigures
from sim.ledger import Ledger, pile

ON_TIME = 0.95
# Without headroom the search ends at a fleet that was lucky with its seeds, and fails others.
EARLY, IDLE = 0.05, 0.1  # of the due time, and of the vehicles' time
RULE = (
    f"A fleet is enough if, with every seed, each flow has {ON_TIME:.0%} of its orders on time"
    " and its orders do not pile up. Each flow must also have headroom: it would still be"
    f" on time with a due time {EARLY:.0%} shorter, and its vehicles are idle for at least"
    f" {IDLE:.0%} of their time."
)
TELLING_ORDERS = 60  # with 5% late, fewer would all be on time in over one study in twenty
WARM_UP = 0.2  # of a run, which says nothing about its rate


class Headroom(Struct):
    """What a flow had left in a whole run."""

    idle: float  # the share of its vehicles' time
    early: float | None  # the share of its due time that 95% of its orders left unused

    @property
    def is_enough(self) -> bool:
        return self.idle >= IDLE and (self.early is None or self.early >= EARLY)


def headroom_of(
    demand: Demand | None, flows: Mapping[str, Carried], types: Mapping[str, TypeFigures]
) -> dict[str, Headroom]:
    def of(flow: Packages, carried: Carried) -> Headroom:
        idle = min(_idle([types[n] for n in part.vehicles if n in types]) for part in flow.pairings)
        early = flow.within and 1 - carried.lead_seconds_95 / flow.within
        return Headroom(round(idle, 3), early and round(early, 4))

    sources = demand.flows if isinstance(demand, Flows) else ()
    return {flow.name: of(flow, flows[flow.name]) for flow in sources if flow.name}


def is_punctual(flow: Carried) -> bool:
    return flow.late <= _may_be_late(flow.late + flow.on_time)


def failing(flows: Mapping[str, Carried]) -> list[str]:
    """The flows of one run that are late or pile up, the worst first."""
    names = [name for name, flow in flows.items() if not (flow.keeps_up and is_punctual(flow))]
    return sorted(names, key=lambda n: (-flows[n].late - flows[n].open, n))


def orders_to_come(demand: Demand | None, steps: float) -> dict[str | None, int]:
    """By flow, in a whole run."""
    flows = copy.deepcopy(demand).flows if isinstance(demand, Flows) else ()
    return {flow.name: sum(1 for _ in flow.arrivals(steps)) for flow in flows}


def is_lost(ledger: Ledger, now: float, to_come: Mapping[str | None, int]) -> bool:
    """Whether a flow would break the rule even if all went well from now on."""
    orders = ledger.orders.values()
    late = Counter(order.flow for order in orders if order.is_late(now))
    waiting = Counter(o.flow for o in orders if o.assigned is None and o.ended is None)
    return any(late[f] > _may_be_late(n) or waiting[f] > pile(n) for f, n in to_come.items())


class Pace:
    """Tells when a saturated run is so slow that it will not make some deliveries."""

    def __init__(self, deliveries: float) -> None:
        self._wanted = deliveries
        self._warm: tuple[float, int] | None = None

    def is_hopeless(self, share: float, delivered: int) -> bool:
        """After this share of the run. Its rate is given two standard deviations of luck."""
        if not self._warm:
            self._warm = (share, delivered) if share >= WARM_UP else None
            return False
        span, count = share - self._warm[0], delivered - self._warm[1]
        rate = (count + 2 * math.sqrt(count) + 3) / span
        return span >= WARM_UP and delivered + rate * (1 - share) < self._wanted


def _idle(types: Sequence[TypeFigures]) -> float:
    robots = sum(each.robots for each in types)
    return sum(each.robots * each.time.get("idle", 0) for each in types) / (robots or 1)


def _may_be_late(orders: int) -> int:
    return int(round((1 - ON_TIME) * orders, 6))
