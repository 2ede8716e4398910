"""Try fleets against the rule in as few runs as will tell."""

import copy
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest

from planner.tasks.demand import Flows, Packages
from sim.study.runs import Result, Run
from sim.study.sizing import FIRST_TRY, Failure, Fleet, worst_failure

FIRST_SEEDS = 2  # with which a fleet is tried, before it has a chance to be the answer


class Trials:
    """What is run depends on earlier results alone, and not on the workers or on a resumption.

    `plan` gives a fleet's run for each seed, or raises InputError if it has no room.
    """

    def __init__(
        self,
        plan: Callable[[Fleet], Sequence[Run]],
        measure: Callable[[Sequence[Run]], Sequence[Result]],
        tell: Callable[[Fleet, int], None],
    ) -> None:
        self._plan, self._measure, self._tell = plan, measure, tell
        self._results: dict[str, Result] = {}  # by fingerprint
        self._failed_with: dict[int, set[str]] = {}  # by seed, the flows

    def probe(self, fleet: Fleet) -> Failure | None:
        """With the seeds that are likeliest to fail."""
        known = sum(run.fingerprint in self._results for run in self._plan(fleet))
        if not self._failure(fleet) and known < FIRST_SEEDS:
            self._run(fleet, self._untried(fleet)[:FIRST_SEEDS], [])
        return self._failure(fleet)

    def confirm(self, fleet: Fleet, weaker: Sequence[tuple[Fleet, set[str]]]) -> Failure | None:
        """With all seeds. Each `weaker` fleet gets one run beside the last, aimed at some flows."""
        size = FIRST_SEEDS
        while not self._failure(fleet) and (runs := self._untried(fleet)):
            doubts = (pair for pair in weaker if len(runs) <= size and not self._failure(pair[0]))
            others = [run for pair in doubts for run in self._untried(*pair)[:1]]
            self._run(fleet, runs[:size], others)
            size *= 2
        return self._failure(fleet)

    def _run(self, fleet: Fleet, own: list[Run], others: list[Run]) -> None:
        if own:
            self._tell(fleet, len(own))
        runs = [replace(run, may_stop=True) for run in own + others]
        for run, result in zip(runs, self._measure(runs), strict=True):
            self._results[run.fingerprint] = result
            self._failed_with.setdefault(run.scenario.seed, set()).update(result.failed_flows)

    def _failure(self, fleet: Fleet) -> Failure | None:
        known = ((run, self._results.get(run.fingerprint)) for run in self._plan(fleet))
        return worst_failure(fleet, {run.scenario.seed: own for run, own in known if own})

    def _untried(self, fleet: Fleet, flows: set[str] | None = None) -> list[Run]:
        """The worst seed of each flow, the large flows first, and then each one's next worst."""
        runs = [run for run in self._plan(fleet) if run.fingerprint not in self._results]
        queues = [_queues(run) for run in runs]
        names = [name for name in (queues[0] if queues else ()) if not flows or name in flows]
        names.sort(key=lambda name: -sum(own[name] for own in queues))

        def ranked(name: str) -> list[int]:
            failed = [name in self._failed_with.get(run.scenario.seed, ()) for run in runs]
            return sorted(range(len(runs)), key=lambda n: (not failed[n], -queues[n][name]))

        order = (n for rank in zip_longest(*map(ranked, names)) for n in rank)
        return [runs[number] for number in dict.fromkeys(order)]


def _queues(run: Run) -> Mapping[str, float]:
    demand = copy.deepcopy(run.scenario.demand)
    flows = demand.flows if isinstance(demand, Flows) else ()
    return {flow.name or "": _mean_queue(flow, run.steps) for flow in flows}


def _mean_queue(flow: Packages, steps: float) -> float:
    """That an order would find, if the first fleet tried served the flow at a steady pace."""
    queues, last = [0.0], 0.0
    for step, *_ in flow.arrivals(steps):
        queues.append(max(queues[-1] - FIRST_TRY * flow.rate * (step - last), 0) + 1)
        last = step
    return statistics.fmean(queues)
