"""Plots and an animation of a recorded run."""
