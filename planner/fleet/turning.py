"""The floor as robots see it that drive only forwards, and take a step for each quarter turn.

A pose is a node and a heading, numbered 4 * node + heading. Headings count quarter turns
anticlockwise from east. A robot is steered by naming a neighbour: it drives there if it faces it,
and otherwise turns toward it, clockwise if it lies behind.
"""

import math

import numpy as np

from msgs.errors import InputError
from planner.arrays import Floats, Ints, offsets
from planner.fleet.moves import NO_MOVE, NOBODY, MoveGraph
from planner.maps.warehouse import Warehouse

HEADING_BITS = 2
HEADINGS = 1 << HEADING_BITS
AHEAD, LEFT, BEHIND, RIGHT = range(HEADINGS)
ASKEW = 0.01  # of a quarter turn, by which a lane or a heading may be off its axis


def quarter_turns(radians: Floats) -> Ints:
    """Each angle as a heading, or -1 if it lies along no axis."""
    turns = np.nan_to_num(radians / (math.pi / 2), nan=0.5, posinf=0.5, neginf=0.5)
    nearest = np.rint(turns)
    return np.where(abs(turns - nearest) <= ASKEW, nearest % HEADINGS, -1).astype(np.int32)


class Poses:
    """`graph` has the moves between poses, and `targets` the node to name for each of them."""

    def __init__(self, warehouse: Warehouse, floor: MoveGraph) -> None:
        self._floor, lanes = floor, warehouse.lanes
        pose_of_lane = HEADINGS * lanes.tail + lane_headings(warehouse)
        self._heading = np.full(len(floor.head), NO_MOVE, np.int32)
        self._heading[floor.of_lane] = pose_of_lane % HEADINGS
        facing = np.full(HEADINGS * floor.nodes, NOBODY, np.int32)
        facing[pose_of_lane] = lanes.head

        # A column for each move that a pose may have: wait, drive, turn left and turn right.
        poses = np.arange(len(facing), dtype=np.int32)
        node, heading = np.divmod(poses, HEADINGS)
        left, behind, right = (
            HEADINGS * node + (heading + side) % HEADINGS for side in (LEFT, BEHIND, RIGHT)
        )
        clockwise = np.where(facing[right] == NOBODY, facing[behind], facing[right])
        targets = np.column_stack([node, facing, facing[left], clockwise])
        heads = np.column_stack([poses, HEADINGS * facing + heading, left, right])
        exists = targets != NOBODY
        numbers = (np.cumsum(exists) - 1).reshape(exists.shape).astype(np.int32)
        self._by_side = np.where(exists, numbers, NO_MOVE)[:, [1, 2, 3, 3]]
        self.targets: Ints = targets[exists]

        first, head, of_lane = offsets(exists.sum(axis=1)), heads[exists], numbers[pose_of_lane, 1]
        tail, opposite = np.repeat(poses, np.diff(first)), np.full_like(head, NO_MOVE)
        opposite[of_lane] = np.where(lanes.opposite < 0, NO_MOVE, of_lane[lanes.opposite])
        moving = np.flatnonzero(head != tail).astype(np.int32)
        self.graph = MoveGraph(
            first=first,
            tail=tail,
            head=head,
            opposite=opposite,
            duration=np.ones(len(head)),
            of_lane=of_lane,
            first_in=offsets(np.bincount(head[moving], minlength=len(poses))),
            inward=moving[np.argsort(head[moving], kind="stable")],
            first_swept=np.zeros(len(head) + 1, np.int32),
            swept=poses[:0],
            heading_bits=HEADING_BITS,
        )

    def steer(self, poses: Ints, orders: Ints) -> Ints:
        """Carry out moves on the floor, which may be NO_MOVE.

        A robot that has to turn first holds up those that were to follow it.
        """
        moves = np.where(orders == NO_MOVE, NO_MOVE, self.graph.first[poses]).astype(np.int32)
        going = np.flatnonzero((orders != NO_MOVE) & (self._heading[orders] != NO_MOVE))
        side = (self._heading[orders[going]] - poses[going]) % HEADINGS
        moves[going] = self._by_side[poses[going], side]
        driving, held = going[side == AHEAD], going[side != AHEAD]
        while len(held):
            follows = np.isin(self._floor.head[orders[driving]], poses[held] // HEADINGS)
            driving, held = driving[~follows], driving[follows]
            moves[held] = self.graph.first[poses[held]]
        return moves


def lane_headings(warehouse: Warehouse) -> Ints:
    """The heading of each lane. A floor that is no grid is refused."""
    lanes = warehouse.lanes
    east, north = (warehouse.positions[lanes.head] - warehouse.positions[lanes.tail]).T
    headings = np.where((east != 0) | (north != 0), quarter_turns(np.arctan2(north, east)), -1)
    alone = np.zeros(len(headings), bool)
    alone[np.unique(HEADINGS * lanes.tail + headings, return_index=True)[1]] = True
    for wrong, fault in ((headings < 0, "does not"), (~alone, "runs the same way as another")):
        if wrong.any():
            tail, head = (warehouse.names[end[wrong.argmax()]] for end in (lanes.tail, lanes.head))
            raise InputError(
                f"{warehouse.name}: turning needs a grid, whose lanes run east, north, west or"
                f" south, and the lane from {tail} to {head} {fault}"
            )
    return headings.astype(np.int32)
