"""What follows from a warehouse's graph: its parts, its geometry and its stations."""
