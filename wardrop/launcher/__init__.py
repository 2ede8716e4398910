"""Start the nodes of a run as processes, watch them, and stop them."""
