"""The game in real time: `planner.Controller`, with simulated robots and in simulated time."""
