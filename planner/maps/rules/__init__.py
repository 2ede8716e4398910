"""What a map says to each type of vehicle: its attributes, their checks, and their meaning."""

from planner.maps.rules.vehicle import named_types, rules_of

__all__ = ["named_types", "rules_of"]
