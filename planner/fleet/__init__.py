"""The fleet's solvers: long-term guidance, the games over a horizon, and jam clearing."""
