"""What `wardrop sweep` prints."""

from collections.abc import Sequence

from sim.study.estimates import Estimate, curves, smallest_fleet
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
    if not all(one.in_seconds for one in estimates):
        _say(
            "Under the lockstep clock robots neither brake, turn nor keep their distance, so real"
            " ones deliver less. Size a fleet with --clock sim, or with a need such as 200/h."
        )
    for label, curve in curves(estimates, "robots").items():
        told = max(curve, key=lambda one: int(one.point["robots"]))
        if need is not None:
            fleet = smallest_fleet(curve, need, hourly=hourly)
            answer = "no fleet tried" if fleet is None else f"a fleet of {fleet}"
            answer = f"With {label}, {answer}" if label else answer.capitalize()
            clock = "the real-time rules" if told.in_seconds else "the lockstep clock"
            _say(f"{answer} reaches {need:g} {'an hour' if hourly else 'a step'} under {clock}.")
        if told.bottleneck:
            limit = _LIMITS.get(told.bottleneck, _OTHER_LIMIT).format(
                kind=told.bottleneck, place=told.bottleneck_at, share=f"{told.time_lost or 0:.0%}"
            )
            fleet_name = f"A fleet of {told.point['robots']}" + f" with {label}" * bool(label)
            fleet_name += ", the largest tried," * (len(curve) > 1)
            _say(f"{fleet_name} is limited by {limit}.")


def best_so_far(estimates: Sequence[Estimate]) -> str:
    best = max(estimates, key=lambda one: one.mean * one.steps_an_hour)
    return f"a fleet of {best.point['robots']} makes {best.mean * best.steps_an_hour:.0f} an hour"


def _print_estimates(estimates: Sequence[Estimate], hourly: bool) -> None:
    def row(one: Estimate) -> list[object]:
        scale, digits = (one.steps_an_hour, 0) if hourly else (1, 3)
        margin = "" if one.margin is None else f" ± {scale * one.margin:.{digits}f}"
        rates = f"{scale * one.mean:.{digits}f}{margin}", f"{scale * one.limit:.{digits}f}"
        lead = None if one.lead_seconds_mean is None else f"{one.lead_seconds_mean:.0f} s"
        return [*one.point.values(), *rates, *[lead] * hourly, one.bottleneck, one.collisions]

    rates = [f"deliveries {'an hour' if hourly else 'a step'}", "free-flow limit"]
    headings = [*estimates[0].point, *rates, *["lead time"] * hourly, "limited by", "collisions"]
    print_table(headings, map(row, estimates))


def _say(text: str) -> None:
    out.print(text, soft_wrap=True)
