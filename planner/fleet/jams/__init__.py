"""Jam clearing: a complete search for robots that a game does not get through."""
