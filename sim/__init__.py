"""Simulated robots, the world that holds their true positions, and studies of both."""
