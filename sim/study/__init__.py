"""Studies: many simulated runs, their results on disk, and what they say about a fleet's size."""
