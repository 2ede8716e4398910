"""Carry out a puzzle's solution, however long any of its moves is held back."""

from planner.arrays import Ints
from planner.fleet.jams.puzzle import Shift


class Escort:
    """Shifts that each node sees in order. Nodes that are still needed are closed to others."""

    def __init__(self, leader: int, goal: int, shifts: list[Shift]) -> None:
        self.leader, self.goal, self.shifts = leader, goal, shifts
        self._ordered: list[Shift] = []

    def reseated(self, seats: dict[int, int]) -> "Escort":
        """The same escort, for robots that have new numbers."""
        for shift in self.shifts:
            shift[:] = [(seats[robot], lane) for robot, lane in shift]
        self.leader = seats[self.leader]
        return self

    def places(self) -> dict[int, int]:
        """For each robot with a move still to make, the node that it should be on."""
        return {robot: lane.tail for shift in reversed(self.shifts) for robot, lane in shift}

    def nodes(self) -> set[int]:
        return {node for shift in self.shifts for node in _touched(shift)}

    def advance(self, positions: Ints) -> None:
        """Cross off the ordered shifts that have been made."""
        made = {id(s) for s in self._ordered if all(positions[r] == lane.head for r, lane in s)}
        self.shifts = [shift for shift in self.shifts if id(shift) not in made]

    def cross_off(self, robot: int) -> None:
        """A robot's next move is as good as made, if it has one."""
        for number, shift in enumerate(self.shifts):
            if shift[0][0] == robot:
                del self.shifts[number]
                return

    def order(self) -> dict[int, int]:
        """The moves that robots can make now. One may follow another into the node it leaves."""
        self._ordered, occupied = [], set(self.places().values())
        spoken_for: set[int] = set()
        for shift in self.shifts:
            swept = {node for _, lane in shift for node in lane.swept}
            if spoken_for.isdisjoint(_touched(shift)) and occupied.isdisjoint(swept):
                self._ordered.append(shift)
                spoken_for |= swept | {lane.head for _, lane in shift}
            else:
                spoken_for |= _touched(shift)
        return {robot: lane.move for shift in self._ordered for robot, lane in shift}


def _touched(shift: Shift) -> set[int]:
    return {node for _, lane in shift for node in (lane.tail, lane.head, *lane.swept)}
