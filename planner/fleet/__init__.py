"""The fleet planner: standing flow, the game over a horizon, conflict resolution."""
