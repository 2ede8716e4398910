"""The tuned constants of the standing flow and its tables."""

# A lane's toll, as a share of its duration, for each ...
OPPOSING = 7.0  # robot a step that comes the other way
CROWDING = 0.5  # robot a step that enters the same node
SATURATION = 2.0  # cube of that number, which tells as the node nears its capacity of one
LATENESS = 2.4  # unit of cost a step that robots have been losing on that node

WAITING = 1.2  # a wait costs a little more than a step's drive through the traffic there ...
DEAREST_WAIT = 3.2  # ... but no more than this, or waits and lateness would drive each other up

# Where robots must turn, a change of lane takes two more steps, and pays only in dense traffic.
DENSE_WEIGHT = 1.3  # so a lane's flow counts up to this much ...
HALF_WEIGHT_FLOW = 0.2  # ... and half of that at this many robots a step

FLOW_RATE = 0.003  # a step; slow, as it takes many trips to learn a street's direction
LATENESS_RATE = 0.011  # a step; quicker, as a jam should be avoided while it lasts
LARGEST_UPDATE = 0.12  # however long since the last, or traffic would swing between two routes

DENSITY = 0.45  # robots a node that streets are laid out for; tolls scale with the real fleet
ROUNDS = (10, 1000)  # of Frank-Wolfe; between these bounds, one for each node ...
WORK = 12_000_000  # ... but on a large map at most this many rounds times nodes: a few seconds
GOALS_EACH_WAY = 4  # in a round
THREADED_NODES = 10_000  # on a smaller map a round is too short to share between threads
ANNEALING = 0.7  # the share of rounds over which the opposing toll rises to its full size
STIRRING = 0.8  # the share of rounds in which a street can still turn round, because ...
LEAST_STEP = 0.05  # ... the step size stays above this
JITTER = 0.02  # breaks ties between equal routes

LOAN_MARGIN = 20.0  # a borrowed table serves until the robot is about this near to its goal
LARGEST_HOLE = 0.2  # the share of a table beyond which it is quicker to build than to repair

# Tables that know headings

QUICKEST_LANE = 0.02  # of the median lane's time; a lane with no length must cost something
TABLE_MEGABYTES = 4096  # the cap, of which only what is in use takes memory
