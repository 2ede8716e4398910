"""The planner node: sockets and access around a dispatcher."""
