"""All that a sweep has found."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from sim.study.comparison import is_saturated
from sim.study.estimates import Estimate, smallest_fleet, varied
from sim.study.points import fleet_of, in_words, is_count, series
from sim.study.runs import Point, Run
from sim.study.sizing import Sizing
from sim.study.verdicts import fleet_in_words


@dataclass(frozen=True)
class Study:
    """`need` is deliveries an hour if `hourly`, and otherwise a step."""

    runs: Sequence[Run]
    estimates: Sequence[Estimate]
    need: float | None = None
    hourly: bool = False
    sizings: Sequence[tuple[Point, Sizing]] = ()
    costs: Mapping[str, float] = field(default_factory=dict)  # of one vehicle, by type
    cautions: Sequence[str] = ()  # about its stored runs

    @cached_property
    def seeds(self) -> int:
        return len({run.scenario.seed for run in self.runs})

    @cached_property
    def chosen(self) -> dict[str, Estimate]:
        """The fleet that the answer names, for each combination of the other values."""
        found = {label: self._choose(line) for label, line in series(self.estimates).items()}
        order = {self.label(point): n for n, point in reversed([*enumerate(self._points)])}
        return dict(sorted(found.items(), key=lambda item: order[item[0]]))

    @cached_property
    def shown(self) -> Estimate:
        """The one whose details are given."""
        return next(iter(self.chosen.values()))

    @cached_property
    def run(self) -> Run:
        """One of those that are shown."""
        return next(run for run in self.runs if run.point == self.shown.point)

    @cached_property
    def others(self) -> list[str]:
        """The keys that vary, apart from the fleet."""
        return [key for key in varied(self.estimates) if not is_count(key)]

    @cached_property
    def types(self) -> list[str]:
        return [*dict.fromkeys(name for one in self.estimates for name in fleet_of(one))]

    def label(self, point: Point) -> str:
        return in_words(point, self.others)

    def called(self, one: Estimate) -> str:
        label = self.label(one.point)
        return fleet_in_words(fleet_of(one)) + f" ({label})" * bool(label)

    def sizing_of(self, one: Estimate) -> Sizing | None:
        return next((s for point, s in self.sizings if point.items() <= one.point.items()), None)

    def is_enough(self, one: Estimate) -> bool | None:
        """For the flows, the need or the orders. None if nothing was asked, or it lacks seeds."""
        if one.flows:
            return one.meets_rule
        if self.need is None:
            return None if is_saturated(self.runs[0]) else one.settled
        reaches = smallest_fleet([one], self.need, hourly=self.hourly) is not None
        return None if reaches and one.seeds < self.seeds else reaches and not one.stopped

    @property
    def _points(self) -> list[Point]:
        return [point for point, _ in self.sizings] or [run.point for run in self.runs]

    def _choose(self, line: Sequence[Estimate]) -> Estimate:
        if sizing := self.sizing_of(line[0]):
            fleet = sizing.fleet or (sizing.failure.fleet if sizing.failure else {})
            wanted = {name: count for name, count in fleet.items() if count}
            return next((one for one in line if fleet_of(one) == wanted), line[-1])
        best = max(line, key=lambda one: (not one.stopped, one.mean))
        return next(filter(self.is_enough, line), best)
