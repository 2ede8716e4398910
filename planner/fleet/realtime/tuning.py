"""The tuned constants of the game in seconds."""

import math

from msgs.motion import Motion


def beat(motion: Motion) -> float:
    """The seconds that a metre and a corner take. Times are in beats, so they suit any robot."""
    return 1 / motion.speed + motion.speed / motion.acceleration + math.pi / 2 / motion.turn_rate


def share_of_thought(robots: int) -> float:
    """Following the robots takes time too, so a large fleet is replanned less often."""
    return min(max(1 - (robots - LARGE_FLEET) * THOUGHT_LOST, LEAST_THOUGHT), 1.0)


# How far to look

HORIZON_BEATS = 8.5  # room to get round another robot, and ...
STRETCHES = 3.0  # ... this many times the longest stretch on which robots cannot pass
LONGEST_HORIZON = 100.0  # beats; one very long lane must not make every search long

# What a robot pays

PARKING_WEIGHT = 0.1  # a robot on its way to park gives way to those at work
GUESSED_WEIGHT = 0.15  # of the way to a stop that is only guessed; more if guesses come true

# The guiding game

MEETING = 1.0  # beats, the toll for meeting a robot head-on where robots are a beat apart
CROWDING = 0.3  # the toll of a second on a lane, for each robot on the lanes into its head, ...
SATURATION = 1.2  # ... and for the cube of that number, which tells as the node fills up
TOLL_LOST = 0.3  # the share of its tolls that a robot really loses; the rest steers it
LATER_SHARE = 0.8  # of the load, that stands for the stops which are not yet known ...
LATER_MEMORY = 120.0  # ... and is the mean of the players' own over so many seconds
WARM_ITERATION = 5  # a player that has moved goes on from its last density with this one's step
LEAST_MIX = 0.03  # and forgets the routes that have less of a share
GUIDING_BEATS = 1.0  # from one iteration to the next, unless ...
GUIDING_EFFORT = 80_000  # ... that would take more effort than this in a second
LEAST_REPRICING = 1e-4  # tolls that change by less are left as they are
OLDEST_TABLE = 10  # changes of the prices, for which a table still serves to assign tasks
RIDE_REPRICING = 0.25  # tables follow a lift's time when it has changed by this share

# Responses

REPLAN_BEATS = 0.1  # from one replan to the next; the effort goes further in many short ones
TEAMS = 80.0  # the most team responses in a replan, for each robot
LARGE_FLEET = 200  # robots; each one more takes ...
THOUGHT_LOST = 0.001  # ... this share off the rate of replans, ...
LEAST_THOUGHT = 0.2  # ... until this share is left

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
CHANGEOVER_BEATS = 1.5  # from one robot's leaving a station to the next one's arriving

# Learning from reports

FORGETTING = 180.0  # seconds in which what was seen of a place fades by e, ...
USUAL_FORGETTING = 3600.0  # ... and what was seen of the floor as a whole, or of one robot
NEIGHBOURHOOD = 1.2  # metres; evidence from further off counts less, as on a bell curve
QUIET_BEATS = 20.0  # of driving between two hold-ups, until more is known
# How many times as often as usual a place may hold robots up, and the share of places that do.
BUSY_BELIEFS = ((1, 0.975), (5, 0.01), (16, 0.012), (48, 0.003))
LENGTH_PRIOR = 10.0  # hold-ups for which the usual length counts, against those of one place
PRONENESS_PRIOR = 20.0  # hold-ups for which the fleet counts, against those of one robot
REVISION_BEATS = 0.5  # from one look at the evidence to the next
RESLOWING = 0.1  # tables follow the learnt delays when one lane's time has changed by this share
PLAIN_PACE = 1.6  # a pace that is off by this factor on two lanes running is believed at once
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

# Forecasts

RUNS = 64  # of the joint plan, with hold-ups drawn by chance
FORECAST_BEATS = 0.5  # from one forecast that is kept and judged to the next
FORECASTS_KEPT = 8000
BEYOND_PLAN = 1.1  # past the end of its plan, a robot takes this many times as long as if alone
DELAY_KEPT = 0.5  # of the delays in the runs; replanning makes up the rest
FIRST_QUANTILES = (-0.3, -0.03, 0.7)  # of the errors, in spreads, which count for ...
FORECASTS_PRIOR = 1000  # ... so many forecasts
BANDS = 5  # of the time to go, each with percentiles of its own
SPREAD_SHARE = 0.2  # of the time to go, that is in doubt whatever the runs say
LONGEST_BLOCK = 120.0  # seconds for which a stalled robot is expected to clear the only route
POLICY_ROWS = 256  # the most in one robot's table

# Jam clearing, which counts in steps

STEPS_A_HORIZON = 8  # so that the game has a whole horizon in which to undo a jam itself
STANDSTILL = 4  # times as quickly, while no robot has any move planned
REACH_BEATS = 10  # an escort ends at the goal, or this much nearer than the robot has ever been
