"""From an occupancy image to lanes that a round robot can drive."""
