"""From any networkx graph to one whose attributes can be trusted."""

from planner.maps.checking.graph import ROLES, checked_copy, name_of

__all__ = ["ROLES", "checked_copy", "name_of"]
