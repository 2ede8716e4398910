"""What the planner answers to robots and operators."""
