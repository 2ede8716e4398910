"""The tuned constants that are compiled into the kernels."""

# What a robot pays

FADING = 2.5  # horizons in which a loss fades by e; any quicker, and robots put off giving way
BEYOND = 0.2  # the share that counts of time past the horizon, spent getting out of the way
DETOUR = 0.25  # extra for going away from the goal: unlike waiting, that risks hold-ups both ways
IDLE_DRIVING = 0.02  # a second; just enough that an idle robot does not wander
BLOCKING = 2.0  # times the most that a robot can lose, for ending a plan in the way of others
LATE_BEATS = 28.0  # a robot that is this late weighs double, and then by the square ...
LATEST = 100.0  # ... up to this

# Responses

LEAST_GAIN = 0.005  # beats; less would only swap equal plans
SEARCHED = 3000  # states in one response, which then settles for the best so far
LARGEST_TEAM = 6
SMALL_TEAMS = 2.5  # the power that favours them: they gain five times as much for their effort
LOOKS = 8  # for more members, each along one member's route ...
OBSTACLES = 6  # ... past so many other robots, ...
JOINING = 0.6  # ... of which each joins with this chance
LATER = 0.6  # the share of teams that keep the first part of their plans
URGENT = 2.0  # a robot that weighs this much may call on those around it, to make room
HOLD_BEATS = 0.4  # a member that is still to be planned keeps its node for this long ...
GRACE = 0.25  # ... and for up to this share of the horizon more
HEAT = 0.8  # beats by which a team's plans may now and then get worse, to leave a poor equilibrium

# Releases

LEAD_METRES = 0.5  # a lane is released sooner by the error of the robot's position, up to this
