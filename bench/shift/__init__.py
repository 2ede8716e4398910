"""Whole shifts in simulated time: a day of mishaps, and the assignment against a plain one."""
