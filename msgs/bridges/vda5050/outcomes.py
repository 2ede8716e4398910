"""Tell from a vehicle's state what became of a pick or drop, so that none is done twice."""

from msgs.bridges.layout import Layout
from msgs.bridges.robot import stop_id
from msgs.bridges.vda5050.reports import State
from msgs.driving import SNAP_METRES, Stop
from msgs.robot import Robot


class Outcomes:
    """The record is the vehicle's action states, which it keeps until its next order.

    That order is written only once the planner has journalled the outcome. If the vehicle loses
    the record sooner, by a restart or in manual mode, its `loads` must tell.
    """

    def __init__(self, robot: Robot, layout: Layout) -> None:
        self._robot = robot
        self._layout = layout
        self._offered: Stop | None = None
        self._accepted: Stop | None = None

    def note_offered(self) -> None:
        """The robot's stop may have been sent to the vehicle, by this bridge or an earlier one."""
        self._offered = self._robot.stop

    def settle(self, state: State, *, order_pending: bool) -> str | None:
        """Report the stop's outcome if it has one. Returns a reason to halt if none can know."""
        robot, stop = self._robot, self._robot.stop
        if stop is None:
            return None
        if stop.action == "visit":
            if robot.node == stop.node:
                robot.finished(stop)
        elif action := state.action(stop_id(stop)):
            self._accepted = stop
            if action.ended:
                robot.finished(stop, ok=action.action_status == "FINISHED")
        elif not order_pending and self._may_have_forgotten(stop, state):
            if stop.action not in ("pick", "drop"):
                robot.finished(stop, ok=False)  # nothing can tell, so it counts as a failed try
            elif state.loads is None:
                return (
                    f"it forgot whether it did the {stop.action} of task {stop.task!r}, and reports"
                    " no loads; see to the package, then remove the robot in the planner"
                )
            elif bool(state.loads) == (stop.action == "pick"):
                robot.finished(stop)
        return None

    def _may_have_forgotten(self, stop: Stop, state: State) -> bool:
        if stop != self._accepted and (stop != self._offered or state.order_id):
            return False
        if state.fix is None:
            return self._robot.node == stop.node
        return abs(state.fix.spot - self._layout.spots[stop.node]) <= SNAP_METRES
