"""Carry out a puzzle's solution, however long any of its moves is held back."""

from planner.arrays import Ints
from planner.fleet.jams.puzzle import Step


class Escort:
    """Steps that each node sees in order. Nodes that are still needed are closed to others."""

    def __init__(self, leader: int, goal: int, steps: list[Step]) -> None:
        self.leader, self.goal, self.steps = leader, goal, steps
        self._ordered: list[Step] = []

    def places(self) -> dict[int, int]:
        """For each robot with a move still to make, the node that it should be on."""
        return {robot: lane.tail for step in reversed(self.steps) for robot, lane in step}

    def nodes(self) -> set[int]:
        return {node for step in self.steps for node in _touched(step)}

    def advance(self, positions: Ints) -> None:
        """Cross off the ordered steps that have been made."""
        made = {id(s) for s in self._ordered if all(positions[r] == lane.head for r, lane in s)}
        self.steps = [step for step in self.steps if id(step) not in made]

    def cross_off(self, robot: int) -> None:
        """A robot's next move is as good as made, if it has one."""
        for number, step in enumerate(self.steps):
            if step[0][0] == robot:
                del self.steps[number]
                return

    def order(self) -> dict[int, int]:
        """The moves that robots can make now. One may follow another into the node it leaves."""
        self._ordered, occupied = [], set(self.places().values())
        spoken_for: set[int] = set()
        for step in self.steps:
            swept = {node for _, lane in step for node in lane.swept}
            if spoken_for.isdisjoint(_touched(step)) and occupied.isdisjoint(swept):
                self._ordered.append(step)
                spoken_for |= swept | {lane.head for _, lane in step}
            else:
                spoken_for |= _touched(step)
        return {robot: lane.move for step in self._ordered for robot, lane in step}


def _touched(step: Step) -> set[int]:
    return {node for _, lane in step for node in (lane.tail, lane.head, *lane.swept)}
