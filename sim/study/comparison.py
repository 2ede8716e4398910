"""Compare a site's options seed by seed, since a seed gives each of them the same orders."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from planner.tasks.demand import Packages, Pool, Rota
from sim.study.estimates import Estimate, margin_of_mean, varied
from sim.study.points import fleet_of, in_words, is_count
from sim.study.runs import Result, Run
from sim.study.verdicts import fleet_in_words

OPTION = "option"


class Difference(NamedTuple):
    """The mean of an option's figure less the first option's, and half its 95% interval."""

    figure: str
    before: float
    mean: float
    margin: float | None  # None: one seed
    digits: int

    @property
    def is_real(self) -> bool:
        return self.margin is not None and abs(self.mean) > self.margin

    def __str__(self) -> str:
        margin = "" if self.margin is None else f" ± {self.margin:,.{self.digits}f}"
        return f"{self.mean:+z,.{self.digits}f}{margin}".replace("-", "−")


class Comparison(NamedTuple):
    """Only the first difference is judged: of many, one would pass for real by chance."""

    first: Estimate
    other: Estimate
    label: str  # the fleet, and the other values that vary
    seeds: int
    differences: list[Difference]

    @property
    def verdict(self) -> str:
        judged = self.differences[0]
        if not judged.is_real:
            return "too few seeds" if judged.margin is None else "within noise"
        return "better" if (judged.mean > 0) == judged.figure.startswith("deliveries") else "worse"

    def __str__(self) -> str:
        judged, first, other = self.differences[0], *(e.point[OPTION] for e in self[:2])
        size, is_more = str(judged)[1:], judged.mean >= 0
        does = f"has a mean lead time {size} s {'longer' if is_more else 'shorter'}"
        if judged.figure.startswith("deliveries"):
            does = f"makes {size} {'more' if is_more else 'fewer'} {judged.figure}"
        share = f" ({abs(judged.mean) / judged.before:.0%})" if judged.before else ""
        noise = {
            "too few seeds": "One seed cannot tell that from noise.",
            "within noise": "That is within the noise.",
        }.get(self.verdict, f"That is {self.verdict}, by more than noise.")
        return f"With {self.label}, the option {other!r} {does} than {first!r}{share}. {noise}"


def compare(estimates: Sequence[Estimate], runs: Sequence[Run]) -> list[Comparison]:
    """Each option with the first, where both have whole runs with as many seeds as any have."""
    if OPTION not in varied(estimates):
        return []
    first, others = options_of(runs)[0], [key for key in varied(estimates) if key != OPTION]
    named = [key for key in others if not is_count(key)]
    firsts = {in_words(e.point, others): e for e in estimates if e.point[OPTION] == first}
    run_of = {(*run.point.values(),): run for run in runs}
    found = []
    for other in estimates:
        base = firsts.get(in_words(other.point, others), other)
        if base is not other and (seeds := sorted(_whole(base) & _whole(other))):
            run = run_of[*base.point.values(),]
            label = filter(None, (fleet_in_words(fleet_of(base)), in_words(base.point, named)))
            differences = [*_differences(base, other, seeds, run)]
            given = ", ".join(label), len(seeds), differences
            found.append(Comparison(base, other, *given))
    most: dict[object, int] = {}
    for each in found:
        most[_subject(each)] = max(most.get(_subject(each), 0), each.seeds)
    found = [each for each in found if each.seeds == most[_subject(each)]]
    return sorted(found, key=lambda each: each.first.point["robots"])


def options_of(runs: Sequence[Run]) -> list[str]:
    """The site as it is comes first, if it is among them."""
    names = dict.fromkeys(str(run.point[OPTION]) for run in runs if OPTION in run.point)
    changes = {str(run.point.get(OPTION)): len(run.scenario.warehouse.changes) for run in runs}
    return sorted(names, key=lambda name: changes[name] > min(changes.values()))


def verdicts(estimates: Sequence[Estimate], runs: Sequence[Run]) -> list[str]:
    """A sentence for each option, at the largest fleet with which it could be compared."""
    last = {_subject(each): each for each in compare(estimates, runs)}
    told = {each.other.point[OPTION] for each in last.values()}
    return [*map(str, last.values())] + [
        f"The option {name!r} could not be compared: no fleet ran to the end both with it and"
        " without. Give --robots."
        for name in options_of(runs)[1:]
        if name not in told
    ]


def table(comparisons: Sequence[Comparison]) -> list[list[str]]:
    """Under its headings."""
    figures = [*dict.fromkeys(d.figure for each in comparisons for d in each.differences)]
    first = comparisons[0].first.point[OPTION]
    rows = [[f"option, against {first}", "fleet", *figures, "verdict"]]
    for each in comparisons:
        own = {difference.figure: str(difference) for difference in each.differences}
        cells = (own.get(figure, "") for figure in figures)
        rows.append([str(each.other.point[OPTION]), each.label, *cells, each.verdict])
    return rows


def _subject(each: Comparison) -> tuple[object, ...]:
    return tuple(value for key, value in each.other.point.items() if not is_count(key))


def _whole(one: Estimate) -> set[int]:
    return {seed for seed, result in one.results.items() if result.stopped_seconds is None}


def is_saturated(run: Run) -> bool:
    """Whether its robots never lack work."""
    demand = run.scenario.demand
    return isinstance(demand, Pool | Rota) or (run.saturated and isinstance(demand, Packages))


def _differences(
    base: Estimate, other: Estimate, seeds: list[int], run: Run
) -> Iterator[Difference]:
    """Where orders come at their own pace all options deliver them, so the lead time decides."""

    def of(
        figure: str, value: Callable[[Result], float | None], grain: float, digits: int
    ) -> Iterator[Difference]:
        values = [(value(base.results[seed]), value(other.results[seed])) for seed in seeds]
        pairs = [(a, b) for a, b in values if a is not None and b is not None]
        if len(pairs) == len(seeds):
            changes = [after - before for before, after in pairs]
            margin = margin_of_mean(changes)
            # Counts that happen to differ alike for every seed still have a grain of doubt.
            margin = None if margin is None else max(margin, grain * any(changes))
            before = statistics.fmean(before for before, _ in pairs)
            yield Difference(figure, before, statistics.fmean(changes), margin, digits)

    per, periods = (
        ("an hour", run.steps / base.steps_an_hour) if base.in_seconds else ("a step", run.steps)
    )
    rates = of(
        f"deliveries {per}",
        lambda r: r.deliveries / periods,
        1 / periods,
        1 if base.in_seconds else 3,
    )
    leads = of("mean lead, s", lambda r: r.lead_seconds_mean, 0.1, 1)
    if is_saturated(run):
        yield from rates
        return
    yield from (*leads, *rates)
    if any(flow.on_time or flow.late for flow in base.flows.values()):
        yield from of("late in a run", lambda r: r.late_tasks, 1, 1)
