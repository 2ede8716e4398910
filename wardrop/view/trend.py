"""How the figures have gone, so that every page shows the same rate for the same moment."""

from bisect import bisect
from operator import attrgetter

from msgspec import Struct

from msgs.fields import Clock
from msgs.watching import Figures, Status

# A rate is over a window of steps in lockstep, and else of seconds. Over less than a tenth of
# that it is mostly chance.
WINDOW = {"lockstep": 50.0, "wall": 600.0}
SAMPLES_A_WINDOW = 50
SAMPLES_SHOWN = 6 * SAMPLES_A_WINDOW


class Reading(Struct):
    """As much of a status as a trend needs."""

    clock: Clock
    step: float
    step_seconds: float
    figures: Figures


class Sample(Struct, frozen=True):
    """`at` and `span` are in the window's unit, and `throughput` is deliveries in one of those."""

    step: float
    at: float
    done: int
    throughput: float | None
    span: float
    replan: float
    gap: float


class Trend:
    """Of one run. A live one forgets what it no longer shows."""

    def __init__(self, *, live: bool) -> None:
        self._live = live
        self._samples: list[Sample] = []

    def add(self, status: Status | Reading) -> None:
        samples, figures, window = self._samples, status.figures, WINDOW[status.clock]
        now = status.step * (1 if status.clock == "lockstep" else status.step_seconds)
        if samples and now - samples[-1].at < window / SAMPLES_A_WINDOW:
            return
        done, throughput, span = figures.tasks["done"], None, 0.0
        if samples:
            since = samples[max(bisect(samples, now - window, key=attrgetter("at")) - 1, 0)]
            span = now - since.at
            throughput = (done - since.done) / span if span >= window / 10 else None
        planning = figures.replan_ms_median, figures.nash_gap
        samples.append(Sample(status.step, now, done, throughput, span, *planning))
        if self._live:
            del samples[:-SAMPLES_SHOWN]

    def until(self, step: float) -> tuple[Sample, ...]:
        end = bisect(self._samples, step, key=attrgetter("step"))
        return tuple(self._samples[max(end - SAMPLES_SHOWN, 0) : end])
