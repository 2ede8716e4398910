"""A warehouse as one launch uses it."""

from collections.abc import Sequence
from typing import NamedTuple

from planner.maps.resources import Resource
from planner.maps.warehouse import Warehouse


class Site(NamedTuple):
    warehouse: Warehouse
    shared: Sequence[Resource] = ()  # the doors, lifts and zones that the planner keeps to
    parking: Sequence[int] = ()  # nodes, the best first
