"""The first part of a study: its answer, and how far that can be trusted."""

from collections.abc import Iterator

from sim.figures import tables
from sim.study import comparison
from sim.study.estimates import Estimate
from sim.study.page.markup import Html, items, table, tag
from sim.study.page.study import Study
from sim.study.points import fleet_of
from sim.study.rule import RULE
from sim.study.verdicts import answer_in_words, fleet_in_words, too_few_orders

MAX_ANSWERS = 12


def answer(study: Study) -> Iterator[Html]:
    parts: list[Html] = []
    for label, one in [*study.chosen.items()][:MAX_ANSWERS]:
        first, *reasons = _in_words(study, one)
        is_base = comparison.OPTION in study.others and one.point[comparison.OPTION] == "base"
        label = (label and f"With {label}") + " (the site as it is)" * is_base
        headline = tag("p", tag("small", label), first, kind="lead" if not parts else "next")
        parts += [headline, items(reasons)]
    if (more := len(study.chosen) - MAX_ANSWERS) > 0:
        parts.append(tag("p", f"The results below have {more:,} more combinations."))
    verdicts = comparison.verdicts(study.estimates, study.runs)[:MAX_ANSWERS]
    yield tag("div", parts, (tag("p", line, kind="verdict") for line in verdicts), kind="answer")
    yield tag("p", RULE * bool(study.shown.flows))
    yield items(_cautions(study), kind="cautions")
    shown = study.shown
    runs = "in its one run" if shown.seeds == 1 else f"over its {shown.seeds} runs together"
    orders = [rows for rows in tables(shown.flows, shown.types) if rows[0][0] != "time of"]
    for number, rows in enumerate(orders):
        yield table(rows, f"The orders of {study.called(shown)}, {runs}" * (not number))
    if orders:
        key = "Open orders were waiting or under way as a run ended. Lead is from order to drop."
        yield tag("p", key, kind="aside")


def rate(study: Study, one: Estimate) -> tuple[str, str]:
    """Its deliveries with their interval, and the time that those are for."""
    by_hour = study.hourly or (one.in_seconds and study.need is None)
    scale, digits = (one.steps_an_hour, 0) if by_hour else (1, 3)
    margin = "" if one.margin is None else f" ± {scale * one.margin:,.{digits}f}"
    return f"{scale * one.mean:,.{digits}f}{margin}", "an hour" if by_hour else "a step"


def _in_words(study: Study, one: Estimate) -> list[str]:
    if sizing := study.sizing_of(one):
        return answer_in_words(sizing)
    fleet, (figure, per) = fleet_in_words(fleet_of(one)), rate(study, one)
    makes = f"makes {figure} deliveries {per}"
    if study.need is None and not one.flows:
        if study.is_enough(one):
            smallest = f"The smallest fleet tried that keeps up with the orders is {fleet}."
            return [smallest, f"It {makes}."]
        is_best = any(other.point["robots"] != one.point["robots"] for other in study.estimates)
        return [f"A fleet of {fleet} {makes}{', the most of those tried' * is_best}."]
    aim = "is enough" if one.flows else f"reaches {study.need:g} {per}"
    if study.is_enough(one):
        return [f"The smallest fleet tried that {aim} is {fleet}.", f"It {makes}."]
    return [f"No fleet that was tried {aim}.", f"The best, {fleet}, {makes}."]


def _cautions(study: Study) -> Iterator[str]:
    yield from study.cautions
    if collisions := sum(one.collisions for one in study.estimates):
        yield f"Robots collided in this study, {collisions:,} times in all."
    if not all(one.in_seconds for one in study.estimates):
        yield (
            "Under the lockstep clock robots neither brake, turn nor keep their distance, so real"
            " ones deliver less. Do not buy a fleet by these figures."
        )
    if study.seeds == 1:
        yield "Each figure comes from a single run, so its noise is unknown."
    yield from too_few_orders(study.shown.flows)
    if unsettled := [one for one in study.chosen.values() if one.settled is False]:
        why = "orders pile up, or too few end in so short a run. Real lead times would be longer"
        if comparison.is_saturated(study.run):
            why = "many trips are still under way at their end. Longer runs would deliver more"
        yield f"The runs of {study.called(unsettled[0])} have not settled: {why}."
