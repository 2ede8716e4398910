"""The tuned constants of the game in seconds."""

import math

from msgs.motion import Motion


def beat(motion: Motion) -> float:
    """The seconds that a metre and a corner take. Times are in beats, so they suit any robot."""
    return 1 / motion.speed + motion.speed / motion.acceleration + math.pi / 2 / motion.turn_rate


# How far to look

HORIZON_BEATS = 8.5  # room to get round another robot, and ...
STRETCHES = 3.0  # ... this many times the longest stretch on which robots cannot pass
LONGEST_HORIZON = 100.0  # beats; one very long lane must not make every search long
FADING = 2.5  # horizons in which a loss fades by e; any quicker, and robots put off giving way
BEYOND = 0.2  # the share that counts of time past the horizon, spent getting out of the way

# What a robot pays

TOLL = 0.6  # of the standing flow's tolls, which are sized for lockstep; more costs a quiet floor
REPRICING = 0.25  # tolls follow the working fleet when it has changed by this share
IDLE_DRIVING = 0.02  # a second; just enough that an idle robot does not wander
PARKING_WEIGHT = 0.1  # a robot on its way to park gives way to those at work
GUESSED_WEIGHT = 0.15  # of the way to a stop that is only guessed; more if guesses come true
BLOCKING = 2.0  # times the most that a robot can lose, for ending a plan in the way of others
LATE_BEATS = 28.0  # a robot that is this late weighs double, and then by the square ...
LATEST = 100.0  # ... up to this

# Responses

REPLAN_BEATS = 0.1  # from one replan to the next; the effort goes further in many short ones
LEAST_GAIN = 0.005  # beats; less would only swap equal plans
SEARCHED = 3000  # states in one response, which then settles for the best so far
TEAMS = 80.0  # the most team responses in a replan, for each robot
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

# Effort, in states searched: a million take about 0.3 s

LEAST_EFFORT = 35_000  # a second, for the teams of any fleet, ...
ROBOT_EFFORT = 5000  # ... and this much more for each robot, ...
FLEET_EFFORT = 650_000  # ... up to this
SLICE_EFFORT = 20_000  # between two looks at the messages
TABLE_ENTRIES = 10  # of a cost-to-go table take as long as one state
LEAST_ROOM = 64  # waypoints in a plan, on top of those that the horizon calls for ...
MOST_ROOM = 1000  # ... which are at most so many

# Releases and stations

LEAD_LANES = 0.4  # a lane is released so much of a usual lane's time before it is needed, ...
LEAD_BEATS = 0.3  # ... but at most this; earlier holds space, and later makes robots slow down
LEAD_METRES = 0.5  # or by the error of the robot's position, up to this, if that is sooner
CHANGEOVER_BEATS = 1.5  # from one robot's leaving a station to the next one's arriving
POLICY_ROWS = 128  # steps of time for which a robot is shown its plan

# Learning from reports

HALT_MEMORY = 100  # halts; their lengths vary widely
STOP_MEMORY = 20  # stops
PACE_MEMORY = 20  # beats of driving
PACES = (0.5, 10.0)  # how many times as long as it says a robot may be found to take
LEAST_DRIVE = 0.01  # metres, and ...
LEAST_TURN = 0.02  # ... radians that count as progress, and not as jitter
STILL_BEATS = 0.1  # with no progress for this long, a robot is held up
# It has stalled after the longest of these, none of which a usual hold-up reaches:
STALL_SECONDS = 10.0
STALL_BEATS = 8
STALL_HALTS = 6  # times the mean halt

# Jam clearing, which counts in steps

STEPS_A_HORIZON = 8  # so that the game has a whole horizon in which to undo a jam itself
STANDSTILL = 4  # times as quickly, while no robot has any move planned
REACH_BEATS = 10  # an escort ends at the goal, or this much nearer than the robot has ever been
