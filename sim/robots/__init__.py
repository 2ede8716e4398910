"""Simulated robots: how they move, and the node that runs a crew of them."""
