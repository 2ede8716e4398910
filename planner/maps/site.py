"""A warehouse as one launch uses it."""

from collections.abc import Sequence
from typing import NamedTuple

from planner.maps.resources import Resource
from planner.maps.warehouse import Warehouse


class Site(NamedTuple):
    warehouse: Warehouse
    shared: Sequence[Resource] = ()  # the doors, lifts and zones that the planner keeps to
    parking: Sequence[int] = ()  # nodes, the best first

    def on(self, other: Warehouse) -> "Site":
        """The same site, where its floor has gained or lost its holding points."""
        tails, heads = self.warehouse.lanes.tail, self.warehouse.lanes.head
        shared = [
            each._replace(lanes=[other.lane(tails[lane], heads[lane]) for lane in each.lanes])
            for each in self.shared
        ]
        return Site(other, shared, self.parking)
