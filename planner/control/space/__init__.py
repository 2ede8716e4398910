"""Who holds what space, and what is closed to whom. Safety rests on this alone."""
