"""Run a real fleet through faults, and ask the world what happened. docs/faults.md has more."""
