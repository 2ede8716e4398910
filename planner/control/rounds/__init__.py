"""When to replan, and what a replan is given, under each clock."""
