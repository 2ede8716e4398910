"""The game in seconds: a joint plan with no conflict, kept as a passing order on each resource."""
