"""The paper's experiment: solve the shuttles' game once, and sample runs of its policies."""

from sim.experiment.run import Experiment, run_experiment

__all__ = ["Experiment", "run_experiment"]
