"""When each task will be done: its `eta`, whether it will be late, and whether it must go first."""
