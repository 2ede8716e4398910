"""The map as robots of one profile see it: where they may turn, and how they drive each lane."""

import numpy as np

from msgs.driving import SHAFT_METRES
from msgs.ways import PLAIN_WAY, Path
from planner.arrays import Records, record
from planner.maps import Warehouse
from planner.shapes.profiles import Profile

LANE = record(
    lane=np.int32,
    tail=np.int32,
    head=np.int32,
    entry=float,  # the robot's heading at the start of the lane, ...
    exit=float,  # ... and at its end
    backward=bool,
    is_ride=bool,  # it goes nowhere across the floor, as in a lift, and so keeps any heading
    length=float,
    speed_limit=float,
)


class MapView:
    def __init__(self, warehouse: Warehouse, profile: Profile) -> None:
        self.warehouse, self.profile = warehouse, profile
        self.ways, self.stands = dict(profile.rules.ways), dict(profile.rules.stands)
        self.points = warehouse.positions @ [1, 1j]
        self.may_turn = np.full(len(self.points), profile.turns)
        self.may_turn[[node for node, stand in self.stands.items() if not stand.turns]] = False
        if profile.is_vague or not profile.is_round:  # only a disc needs no room to turn
            self.may_turn[len(warehouse.drawn.nodes) :] = False
        self.lanes = self._open_lanes()

    def paths(self, lane: int) -> list[Path]:
        """Those that a robot may take along a lane."""
        lanes, way = self.warehouse.lanes, self.ways.get(lane, PLAIN_WAY)
        tail, head = (complex(self.points[ends[lane]]) for ends in (lanes.tail, lanes.head))
        chord = [Path(tail, head)] if way.curve and self.profile.is_vague else []
        return [Path(tail, head, way), *chord]

    def _open_lanes(self) -> Records:
        given, level_of = self.warehouse.lanes, self.warehouse.level_of
        lanes, closed = np.zeros(len(given.head), LANE), [*self.profile.rules.closed]
        for field in ("tail", "head", "length", "speed_limit"):
            lanes[field] = getattr(given, field)
        along = self.points[given.head] - self.points[given.tail]
        lanes["lane"], lanes["entry"] = np.arange(len(lanes)), np.angle(along)
        lanes["exit"] = lanes["entry"]
        is_level = level_of[given.tail] == level_of[given.head]
        lanes["is_ride"] = abs(along) < np.where(is_level, 1e-6, SHAFT_METRES)
        for number, way in self.ways.items():
            lane, path = lanes[number], self.paths(number)[0]
            lane["entry"], lane["exit"] = path.poses[0].heading, path.poses[-1].heading
            lane["backward"] = path.is_backward
            lane["length"] = max(lane["length"], path.length if way.curve else 0)
            reversing = self.profile.reverse_speed if path.is_backward else None
            limits = lane["speed_limit"], way.speed_limit, reversing
            lane["speed_limit"] = min(filter(None, limits))
            if path.has_corner and not self.profile.turns:
                closed.append(number)
        return np.delete(lanes, closed)
