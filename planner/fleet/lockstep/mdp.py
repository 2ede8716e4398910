"""The arrays in which the game over the horizon is played.

Each robot is an MDP over places, numbered 2 * pose + mode. A pose is a node, with a heading if
robots must turn. The mode turns from 0 to 1 when the robot lands on its goal. It picks a move; the
move is held back with its delay probability, or made.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Flags, Floats, Indices, Ints, Singles
from planner.fleet.moves import MoveGraph

Records = NDArray[np.void]

# With probability `mass`, the robot picks `move` at `time`, in `mode`.
CHOICE = np.dtype([("time", "u2"), ("mode", "u2"), ("move", "u4"), ("mass", "f4")])

# A place at a time. Its options are those from `first` up to the next state's.
STATE = np.dtype(
    [
        ("place", "u4"),
        ("first", "u4"),
        ("best", "u4"),  # the option that the policy takes
        ("cheapest", "f4"),  # the least cost of getting here
        ("value", "f4"),  # the least expected cost from here on
        ("mass", "f4"),
    ]
)

# A move from a state, and the state that it leads to unless it is held back.
OPTION = np.dtype([("move", "u4"), ("successor", "u4"), ("cost", "f4")])


class Players(NamedTuple):
    """One entry a robot, or where marked, one a robot and mode."""

    pose: Ints
    goal: Ints
    delay: Floats
    pinned: Flags
    table: Indices  # by mode: its slot in the cost-to-go tables
    tariff: Indices  # by mode: its row of move costs
    urgency: Floats  # by mode: the weight of its own lost time
    impact: Floats  # by mode: its weight in a meeting


class Board(NamedTuple):
    """Everything that a robot's cost depends on."""

    graph: MoveGraph
    players: Players
    tables: Singles  # (slots, poses)
    costs: Singles  # (tariffs, moves)
    meeting: Singles  # (nodes, horizon): the price of a meeting
    on_node: Singles  # (nodes, horizon): the expected impact there after each step
    against: Singles  # (moves, horizon): the expected impact coming the other way
    plans: Records  # (robots, room) of CHOICE, in order of time
    lengths: Ints  # how many choices each plan has
    head_on: float  # the price of a meeting head-on, as a multiple of one on a node
    haste: Floats  # for each time, the weight of a loss then


class Stance(NamedTuple):
    """What the costs of all the moves from one state have in common."""

    pose: int
    time: int
    table: int
    tariff: int
    to_go: float
    urgency: float
    impact: float
    delay: float
    pinned: bool
    price: float  # of a meeting on this node
    if_held: float  # the expected cost of meetings that come of being held back


class Scratch(NamedTuple):
    """The states that one robot can reach: at time t, those from layer[t] up to layer[t + 1]."""

    states: Records
    options: Records
    layer: Indices
    state_at: Indices  # for each place, its latest state; it may be left over from another robot
    habit: Ints  # for each place, the move that a plan being followed makes there, or -1


def new_scratch(graph: MoveGraph, horizon: int) -> Scratch:
    """Room for the worst case. Only the little that is used takes up memory."""
    places = 2 * graph.nodes
    return Scratch(
        states=np.zeros(places * (horizon + 1) + 1, STATE),
        options=np.zeros(2 * len(graph.head) * horizon, OPTION),
        layer=np.zeros(horizon + 2, np.uint32),
        state_at=np.zeros(places, np.uint32),
        habit=np.full(places, -1, np.int32),
    )


def unsigned(graph: MoveGraph) -> MoveGraph:
    """The same floor, with the arrays that the search reads most viewed as Indices."""
    names = ("first", "tail", "head")
    views = {name: getattr(graph, name).view(np.uint32) for name in names}
    views["heading_bits"] = np.uint32(graph.heading_bits)
    return graph._replace(**views)
