"""What there is to do, and which robot does it."""
