"""Long-term guidance: the standing flow, its tolls, and the cost-to-go under them."""
