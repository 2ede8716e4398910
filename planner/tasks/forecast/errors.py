"""From an expected end to an interval, by how wrong earlier forecasts have been."""

import math
from collections import Counter
from typing import Literal, NamedTuple, Self

from planner.tasks.forecast.play import End
from planner.tasks.task import Task

Stage = Literal["queued", "next", "under way"]  # "next" has a robot that is free for it

LEVELS = 0.1, 0.5, 0.9
FIRST_ERRORS = -1.25, 0.0, 1.45  # at those levels, in doubts
# One outcome moves a level's error by up to this share of the interval, and the first ones by more.
GAINS, EARLY_OUTCOMES = (0.06, 0.02, 0.06), 30
NARROWEST, WIDEST = 0.2, 10.0  # in doubts, of the interval that the gains are a share of
FOLLOWED = 1000  # forecasts whose tasks have not ended
# A wait is unsure by the tasks that end or overtake meanwhile, and by a pace that all share.
QUEUE_NOISE, QUEUE_DRIFT = 0.7, 0.1
LEAST_SECONDS, MOST_DOUBT = 1.0, 0.6


class Guess(NamedTuple):
    """Errors are ratios of the time to go, since a task can be far later but not far earlier."""

    since: float
    seconds: float
    doubt: float  # about a standard deviation, as a share of those
    stage: Stage

    @classmethod
    def of(cls, task: Task, end: End, now: float, usual: float) -> Self:
        since = max(now, task.not_before or 0)
        seconds = max(end.time - since, LEAST_SECONDS)
        waits = QUEUE_NOISE**2 * end.queue * usual + (QUEUE_DRIFT * end.queue) ** 2
        doubt = math.sqrt(max(end.variance + waits, LEAST_SECONDS**2)) / seconds
        stage: Stage = "queued" if end.queue else "under way" if task.robot else "next"
        return cls(since, seconds, min(doubt, MOST_DOUBT), stage)

    def time_at(self, error: float) -> float:
        return self.since + self.seconds * math.exp(error * self.doubt)


class Errors:
    """Each percentile moves up when a task ends after it, and down when one ends before it, by
    steps that balance only where it is true. So it also follows a site whose traffic changes.
    """

    def __init__(self) -> None:
        # None for one that has been judged, while its task goes on.
        self._followed: dict[tuple[Task, Stage, int], Guess | None] = {}
        self._errors: dict[Stage, list[float]] = {}
        self._outcomes: Counter[Stage] = Counter()

    def percentiles(self, guess: Guess) -> list[float]:
        return [*map(guess.time_at, self._errors.get(guess.stage, FIRST_ERRORS))]

    def follow(self, task: Task, guess: Guess) -> None:
        """Keep a task's first forecast at each stage and step."""
        self._followed.setdefault((task, guess.stage, task.steps_done), guess)
        if len(self._followed) > FOLLOWED:
            del self._followed[next(iter(self._followed))]

    def forget(self, task: Task | None = None) -> None:
        """What has happened to one task, or to all, is nothing that a forecast could know."""
        self._followed = {k: v for k, v in self._followed.items() if task and k[0] is not task}

    def learn(self, now: float) -> None:
        """From the tasks that are done, and those that have outlasted their interval already."""
        for key, guess in list(self._followed.items()):
            task, times = key[0], self.percentiles(guess) if guess else []
            if guess and (task.state == "done" or (task.is_open and now > times[-1])):
                self._move(guess.stage, [(task.finished or now) <= time for time in times])
                self._followed[key] = None
            if not task.is_open:
                del self._followed[key]

    def _move(self, stage: Stage, was_within: list[bool]) -> None:
        errors = self._errors.get(stage, FIRST_ERRORS)
        width = min(max(errors[-1] - errors[0], NARROWEST), WIDEST)
        haste = 1 + EARLY_OUTCOMES / (EARLY_OUTCOMES + self._outcomes[stage])
        steps = zip(errors, LEVELS, GAINS, was_within, strict=True)
        moved = (at + haste * gain * width * (level - within) for at, level, gain, within in steps)
        self._errors[stage] = sorted(min(max(error, -WIDEST), WIDEST) for error in moved)
        self._outcomes[stage] += 1
