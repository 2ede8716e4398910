"""What the planner has learnt of a fleet: how long it stops, and where it gets held up."""

from planner.fleet.realtime.delays import Delays
from planner.fleet.realtime.mean import Mean
from planner.fleet.realtime.tuning import HALT_MEMORY, STOP_MEMORY


class Stops:
    """How long stops take, by node."""

    def __init__(self, handling: float) -> None:
        self._handling = Mean(handling, STOP_MEMORY)
        self._handling_at: dict[int, Mean] = {}

    def handling(self, node: int) -> float:
        return self._handling_at.get(node, self._handling).value

    def note(self, node: int, seconds: float) -> None:
        usual = Mean(self._handling.value, STOP_MEMORY)
        self._handling_at.setdefault(node, usual).add(seconds)
        self._handling.add(seconds)


class Experience:
    """Times are in seconds."""

    def __init__(self, handling: float, delays: Delays) -> None:
        self.delays = delays
        self.unevenness = Mean(0.25, HALT_MEMORY)  # the mean share by which a stop is off the usual
        # The share of stops at which a robot is back where it made its last stop but one.
        self.returning = Mean(0.0, STOP_MEMORY)
        self._all = Stops(handling)
        self._stops: dict[float | None, Stops] = {None: Stops(handling)}

    def stops(self, handling: float | None) -> Stops:
        """Of the robots whose type states this handling time, or none."""
        return self._stops.setdefault(handling, Stops(handling or 0.0))

    def handling(self, node: int) -> float:
        """Whichever robot comes."""
        return self._all.handling(node)

    def note_stop(self, own: Stops, node: int, seconds: float) -> None:
        if usual := own.handling(node):
            self.unevenness.add(min(abs(seconds / usual - 1), 1.0))
        own.note(node, seconds)
        self._all.note(node, seconds)
