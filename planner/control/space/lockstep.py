"""Reservations in lockstep, which last one step. The solver's joint move keeps robots apart."""

from collections.abc import Iterable

from msgs.driving import Report
from planner.control.space.locating import Locator
from planner.control.space.reservation import Reservation
from planner.maps import Warehouse


class StepReservations:
    """A robot may follow another onto its node within one step."""

    def __init__(self, warehouse: Warehouse) -> None:
        self._locator = Locator(warehouse)
        self.standing: dict[int, Reservation] = {}  # by node, when the step began

    def begin_step(self, everyone: Iterable[Reservation]) -> None:
        self.standing = {own.route[0]: own for own in everyone}

    def extend(self, own: Reservation, node: int) -> None:
        own.route.append(node)

    def report(self, own: Reservation, report: Report) -> None:
        own.route = [self._locator.node(report)]

    def remove(self, own: Reservation) -> None:
        own.route = []
