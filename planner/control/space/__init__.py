"""Who has reserved what, and what is closed to whom. Safety rests on `reservations` alone."""
