"""The game in real time, before the outside referee."""
