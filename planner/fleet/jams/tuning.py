"""The tuned constants of jam clearing."""

# When to search, and how far

PATIENCE = 8  # steps of stall before an escort, and one more for each robot that it could hold up
LONG_REST = 20  # steps for which a robot must be pinned before those behind it count as stuck
REACH = 25.0  # an escort ends at the goal, or this much nearer than the robot has ever been
REGION = 64  # nodes in a first puzzle
EFFORT = 1000  # layouts in a first search. It and the region double with each failure ...
DOUBLINGS = 6  # ... this many times, and so does the wait for the next try
ALLOWANCE = 300  # layouts a replan on average: a few milliseconds

# An escort closes its nodes to the traffic that is getting through

FEW = 8  # working robots, which make no queue
TRAFFIC_STEPS = 16  # over which that traffic is averaged
LIGHT_TRAFFIC = 0.5  # robots on those nodes at a time, which is no stream yet
HOLD_UP = (
    6.0  # steps of stall that outweigh holding up each robot more for one of the escort's moves
)
LONGEST_QUEUE = 300  # steps of stall that outweigh any traffic

# The region of a search

WIDEST = 16  # a puzzle may grow to this many times the size asked for

# The search

GREED = 3  # the weight of the way still to go against the moves already made
PAUSE = 150  # layouts between two chances for other work: a few milliseconds

# Counting a stall

SLOWEST_PACE = 0.05  # so that one robot held for ever cannot stop the clock
HELD_STALL = 0.25  # being held back says little about a deadlock, but must not hide one for ever
