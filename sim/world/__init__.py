"""Where simulated robots really are. The planner never sees it."""
