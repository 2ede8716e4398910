"""The planner as a running node, with real processes and sockets."""
