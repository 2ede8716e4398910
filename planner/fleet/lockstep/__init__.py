"""The game in lockstep: one move for each robot a step."""
