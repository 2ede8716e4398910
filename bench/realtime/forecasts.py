"""How well `Controller.arrivals` foretells when robots reach their stops."""

from collections.abc import Sequence
from typing import NamedTuple

from bench.realtime.robot import Robot


class Accuracy(NamedTuple):
    """The error and the width are shares of the time that was still to go."""

    inside: float  # the share of arrivals between the 10th and the 90th percentile
    error: float  # of the median
    width: float  # from the 10th percentile to the 90th


class Forecasts:
    def __init__(self) -> None:
        self._made: list[tuple[Robot, int, float, Sequence[float]]] = []

    def note(self, now: float, fleet: list[Robot], arrivals: Sequence[Sequence[float]]) -> None:
        for robot, times in zip(fleet, arrivals, strict=True):
            if robot.node != robot.goals[0]:
                self._made.append((robot, len(robot.stops), now, times))

    def accuracy(self) -> Accuracy | None:
        """Over the forecasts whose robots have arrived, if any have."""
        count, to_go, inside, error, width = 0, 0.0, 0, 0.0, 0.0
        for robot, stop, made, (early, likely, late) in self._made:
            for came in robot.arrivals[stop : stop + 1]:
                count, to_go = count + 1, to_go + came - made
                inside += early <= came <= late
                error, width = error + abs(came - likely), width + late - early
        return Accuracy(inside / count, error / to_go, width / to_go) if to_go else None
