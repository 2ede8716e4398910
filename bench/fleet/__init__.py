"""The fleet planner under ../shared/referee.py, beside a compiled PIBT."""
