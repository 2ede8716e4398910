"""The game in lockstep under a judge that shares no code with it, beside a compiled PIBT."""
