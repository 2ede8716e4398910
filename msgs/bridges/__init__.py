"""Bridges to robots that speak another protocol. To the planner, each is a few robots."""
