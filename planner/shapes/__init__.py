"""Vehicles with a shape on a map: their poses, their moves, and which of those overlap."""
