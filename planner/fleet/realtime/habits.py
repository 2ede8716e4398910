"""How one robot differs from what it says of itself, and from the rest of the fleet."""

import math
from dataclasses import dataclass

from planner.fleet.realtime.tuning import (
    PACE_MEMORY,
    PACES,
    PLAIN_PACE,
    PRONENESS_PRIOR,
    USUAL_FORGETTING,
)


@dataclass(slots=True)
class Habits:
    pace: float = 1.0  # everything takes it this many times as long as it says
    last_pace: float = 1.0  # on its last lane
    halts: float = 0.0
    usual_halts: float = 0.0  # that any robot would have had on the same lanes

    @property
    def proneness(self) -> float:
        """It is held up this many times as often as others."""
        return (self.halts + PRONENESS_PRIOR) / (self.usual_halts + PRONENESS_PRIOR)

    def note_pace(self, took: float, expected: float, beat: float) -> bool:
        """True if that is plainly its new pace, and no mere hold-up."""
        both = self.last_pace, took / expected
        is_slower, is_faster = (
            min(both) > PLAIN_PACE * self.pace,
            max(both) * PLAIN_PACE < self.pace,
        )
        if is_slower or is_faster:
            pace = min(both) if is_slower else max(both)
        else:
            seen = min(both[1], 2 * self.pace)
            weight = min(max(seen, 1) * expected / (PACE_MEMORY * beat), 0.5)
            pace = self.pace + weight * (seen - self.pace)
        self.pace, self.last_pace = min(max(pace, PACES[0]), PACES[1]), both[1]
        return is_slower or is_faster

    def note_drive(self, seconds: float, usual_halts: float) -> None:
        fading = math.exp(-seconds / USUAL_FORGETTING)
        self.halts, self.usual_halts = fading * self.halts, fading * self.usual_halts + usual_halts
