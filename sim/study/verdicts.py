"""A sizing's answer in words, for a terminal and for a page."""

from collections.abc import Mapping

from planner.maps.values import shown, some
from sim.figures import NO_TYPE, Carried
from sim.study.estimates import Estimate
from sim.study.rule import IDLE, ON_TIME, TELLING_ORDERS, is_punctual
from sim.study.sizing import Failure, Fleet, Sizing

MAX_TOLD = 5  # flows that fail

_TOO_FEW = "its vehicles are too few, or too slow"
_TOO_LONG = "the trips themselves take too long, for its due time or for so short a run"
_WHERE = {
    "station": "It is held up at the station {place}",
    "aisle": "It is held up in the aisles, above all at {place}",
    "charging": "It is held up by charging",
}


def fleet_in_words(fleet: Fleet) -> str:
    if set(fleet) == {""}:
        return f"{fleet['']} robot{'s' * (fleet[''] != 1)}"
    *first, last = (
        f"{n} \N{MULTIPLICATION SIGN} {name or NO_TYPE}" for name, n in fleet.items() if n
    )
    return " and ".join(filter(None, (", ".join(first), last)))


def how_often(one: Estimate) -> str:
    """A point's bottleneck and its share are those of the runs that had that one."""
    runs = sum(result.bottleneck == one.bottleneck for result in one.results.values())
    return f", in {runs} of the {one.seeds} runs" * (0 < runs < one.seeds)


def answer_in_words(sizing: Sizing) -> list[str]:
    """The answer, and then its reasons, a sentence or two each."""
    if sizing.fleet is None:
        return _why_none(sizing)
    best = "smallest" if sizing.cost is None else "cheapest"
    cost = "" if sizing.cost is None else f", at a cost of {sizing.cost:,.12g}"
    lines = [f"The {best} fleet that is enough is {fleet_in_words(sizing.fleet)}{cost}."]
    for name, failure in sizing.fewer.items():
        why = "a flow has no vehicle"
        if failure:
            why = f"{_how(failure, failure.result.failed_flows[0])} (seed {failure.seed})"
        lines.append(f"With one {name or 'robot'} fewer, {why}.")
    return lines


def too_few_orders(flows: Mapping[str, Carried]) -> list[str]:
    """A caution, if a flow's orders over all seeds say little."""
    rare = [shown(name) for name, flow in flows.items() if flow.ordered < TELLING_ORDERS]
    few = f"The runs had under {TELLING_ORDERS} orders of {some(rare)}"
    return [f"{few}, which is too few to be sure. Make them longer."] if rare else []


def _why_none(sizing: Sizing) -> list[str]:
    if not (failure := sizing.failure):
        return []
    end = f"No more fit: {sizing.no_room}." if sizing.no_room else "More are unlikely to help."
    cause = _TOO_FEW if sizing.no_room else _TOO_LONG
    tried = f"The largest tried was {fleet_in_words(failure.fleet)}."
    return [f"No fleet is enough. {tried} {end}", *failure_in_words(failure, cause)]


def failure_in_words(failure: Failure, otherwise: str = _TOO_FEW) -> list[str]:
    """Which flows fail, and where. `otherwise` is the cause if no place stands out."""
    names, seed = failure.result.failed_flows, failure.seed
    lines = [
        f"With seed {seed}, {_how(failure, n)}. {_where(failure, n, otherwise)}."
        for n in names[:MAX_TOLD]
    ]
    return lines + [f"{len(names) - MAX_TOLD} more flows fail."] * (len(names) > MAX_TOLD)


def _how(failure: Failure, name: str) -> str:
    flow, stopped = failure.result.flows[name], failure.result.stopped_seconds
    when = f"after {stopped:,.0f} s" if stopped else "at the end"
    if not is_punctual(flow):
        return f"the flow {name!r} has {flow.late} of {flow.ordered} orders late {when}"
    if not flow.keeps_up:
        return f"the flow {name!r} piles up, with {flow.open} of {flow.ordered} orders open {when}"
    headroom = failure.result.headroom[name]
    why = f"its vehicles are idle for only {headroom.idle:.1%} of their time"
    if headroom.idle >= IDLE:
        used = 1 - (headroom.early or 0)
        why = f"{ON_TIME:.0%} of its orders need up to {used:.1%} of their due time"
    return f"the flow {name!r} is carried, but with no headroom: {why}"


def _where(failure: Failure, name: str, otherwise: str) -> str:
    if not (loss := failure.result.held_up.get(name)):
        return f"No one place holds it up: {otherwise}"
    where = _WHERE.get(loss.kind, "It is held up at the {kind} {place}")
    return where.format(kind=loss.kind, place=loss.place)
