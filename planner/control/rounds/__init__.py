"""A dispatcher for each clock, with a round that reads from top to bottom."""
