"""The poses that one profile can take on a map, and the moves between them.

A pose is a node and a heading. It has a spread where the heading is not one angle: at a station,
where the vehicle may have turned as the station asks, and wherever any heading will do or none is
known. A move is a turn on the spot, if one is needed and allowed, and then a lane.
"""

import math
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from msgs.driving import SHAFT_METRES
from msgs.motion import SHARP_BEND
from msgs.vehicles import Vehicle
from msgs.ways import PLAIN_STAND, PLAIN_WAY, Path, Way
from planner.arrays import Floats, Ints, Records, expand, record
from planner.maps import Warehouse
from planner.maps.analysis.memo import once_a_map
from planner.shapes import sweeps
from planner.shapes.areas import AREA, Areas, first_alike
from planner.shapes.profiles import Profile, profile_of

ANGLE = math.tau / 7200  # headings that differ by less are one
HEADING_ERROR = 0.1  # radians by which a robot may be off a pose, and still be on it
EITHER_WAY = math.pi - SHARP_BEND  # a turn of more than this may go either way round

POSE = record(
    node=np.int32,
    heading=float,
    spread=float,  # anticlockwise from that heading, or clockwise if negative; tau is any heading
    is_any=bool,  # it stands for every heading: none is known, or none matters
    can_stop=bool,  # it has, or can take, the heading that a stop there needs
    is_main=bool,  # one of the largest set of poses that all lead to each other
    area=np.int32,
)
MOVE = record(
    tail=np.int32,
    head=np.int32,
    lane=np.int32,
    entry=float,  # the heading at the start of the lane, ...
    exit=float,  # ... and at its end
    backward=bool,
    length=float,
    speed_limit=float,
    turn_area=np.int32,  # with no turn, that of its tail
    start_area=np.int32,  # of its outline once it has turned
    lane_area=np.int32,
)


class PoseGraph:
    """Poses are sorted by node and moves by tail. A node's last pose is for any heading."""

    def __init__(self, warehouse: Warehouse, profile: Profile) -> None:
        self.warehouse, self.profile = warehouse, profile
        self.ways, self.stands = dict(profile.rules.ways), dict(profile.rules.stands)
        self._points = warehouse.positions @ [1, 1j]
        self.may_turn = np.full(len(self._points), profile.turns)
        self.may_turn[[node for node, stand in self.stands.items() if not stand.turns]] = False
        self._lanes = self._drive_lanes()
        self.poses = self._find_poses()
        moves = self._find_moves()
        self.areas = self._lay_areas(moves)
        self._unfit = np.zeros(len(moves), bool)
        if profile.is_declared:
            hits = self.areas.hitting_walls(warehouse)
            ends = moves["turn_area"], moves["lane_area"], self.poses["area"][moves["head"]]
            self._unfit = np.any(hits[np.array(ends)], axis=0)
        self._drawn, self.moves = moves, self._without_traps(moves[~self._unfit])
        self._first = np.searchsorted(self.poses["node"], np.arange(len(self._points) + 1))

    @cached_property
    def served(self) -> set[int]:
        """The nodes that it can reach, stop on and leave again."""
        return set(self.poses["node"][self.poses["is_main"] & self.poses["can_stop"]].tolist())

    def starts(self) -> list[tuple[int, float]]:
        """The nodes, each with a heading, from which it can drive on for good."""
        return list(self.poses[self.poses["is_main"]][["node", "heading"]].tolist())

    def why_not(self, node: int) -> str:
        """What keeps it from serving a node."""
        poses, drawn, lanes = self.poses, self._drawn, self.warehouse.lanes
        is_here, open_lanes = poses["node"] == node, self._lanes["lane"]
        for ends, part, way in ((lanes.head, "head", "there"), (lanes.tail, "tail", "away")):
            if node not in ends[open_lanes]:
                return f"no lane that is open to it leads {way}"
            if len(unfit := self._unfit[is_here[drawn[part]]]) and unfit.all():
                return f"it does not fit between the walls on the way {way}"
        if (is_here & poses["is_main"]).any():
            return "it cannot arrive with the heading that is needed there, and may not turn"
        fitting, main = drawn[~self._unfit], np.flatnonzero(poses["is_main"])
        is_reached = len(main) and is_here[_reached(fitting, len(poses), main[0])].any()
        cause = "the turns that it may make" if not self.may_turn.all() else "its lanes"
        cause += " and the walls" if self._unfit.any() else ""
        return f"with {cause}, it cannot {'get out again' if is_reached else 'get there'}"

    def standing_on(self, node: int) -> list[sweeps.Patch]:
        """The floor that it may take when it stays on a node."""
        poses, spot = self.poses[self.poses_at(node)], complex(self._points[node])
        headings = (None if p["spread"] else float(p["heading"]) for p in poses[poses["is_main"]])
        level = int(self.warehouse.level_of[node])
        return [sweeps.Patch(self.profile, spot, spot, heading, level) for heading in headings]

    def under(self, patch: sweeps.Patch) -> list[int]:
        """The nodes on which it may overlap a patch."""
        is_under = np.isin(self.poses["area"], self.areas.under(patch))
        return list(self.poses["node"][is_under & self.poses["is_main"]].tolist())

    def poses_at(self, node: int) -> range:
        return range(self._first[node], self._first[node + 1])

    def pose_at(self, node: int, heading: float | None) -> int:
        """The pose of a robot that is found on a node."""
        *poses, anyway = self.poses_at(node)
        if self.profile.is_vague:
            return anyway
        if heading is not None:
            poses = [pose for pose in poses if self.off(pose, heading) <= HEADING_ERROR]
            poses.sort(key=lambda pose: (not self.poses["is_main"][pose], self.off(pose, heading)))
            return poses[0] if poses else anyway
        # A vehicle that cannot turn here has only the headings with which lanes bring it.
        main = [pose for pose in poses if self.poses["is_main"][pose]]
        return main[0] if len(main) == 1 and not self.may_turn[node] else anyway

    def off(self, pose: int, heading: float) -> float:
        """The angle by which a heading lies outside a pose."""
        _, own, spread, *_ = self.poses[pose].item()
        return float(
            max(abs(math.remainder(heading - own - spread / 2, math.tau)) - abs(spread) / 2, 0)
        )

    def paths(self, lane: int, origin: complex = 0) -> list[Path]:
        """Those that a robot may take along a lane, as seen from an origin."""
        lanes, way = self.warehouse.lanes, self.ways.get(lane, PLAIN_WAY)
        tail, head = (complex(self._points[ends[lane]]) for ends in (lanes.tail, lanes.head))
        paths = [
            Path(tail, head, way),
            *[Path(tail, head)] * bool(way.curve and self.profile.is_vague),
        ]
        return [path.seen_from(origin) for path in paths] if origin else paths

    def _drive_lanes(self) -> Records:
        """The open lanes, each as a move between nodes."""
        given = self.warehouse.lanes
        lanes, along = (
            np.zeros(len(given.head), MOVE),
            self._points[given.head] - self._points[given.tail],
        )
        lanes["lane"], lanes["entry"], lanes["exit"] = np.arange(len(lanes)), *[np.angle(along)] * 2
        for field in ("tail", "head", "length", "speed_limit"):
            lanes[field] = getattr(given, field)
        for number, way in self.ways.items():
            lane, path = lanes[number], self.paths(number)[0]
            lane["entry"], lane["exit"] = path.poses[0].heading, path.poses[-1].heading
            lane["backward"], lane["length"] = (
                path.is_backward,
                max(lane["length"], path.length) if way.curve else lane["length"],
            )
            reversing = self.profile.reverse_speed if path.is_backward else None
            lane["speed_limit"] = min(
                filter(None, (lane["speed_limit"], way.speed_limit, reversing))
            )
        # A lane that goes nowhere across the floor, as a lift's ride, keeps the heading.
        is_ride = (abs(along) < 1e-6) | (
            (abs(along) < SHAFT_METRES)
            & (np.diff(self.warehouse.level_of[[given.tail, given.head]], axis=0)[0] != 0)
        )
        lanes["entry"][is_ride] = lanes["exit"][is_ride] = np.nan
        curved = (lane for lane, way in self.ways.items() if way.curve and not self.profile.turns)
        cornered = [lane for lane in curved if self.paths(lane)[0].has_corner]
        return np.delete(lanes, [*self.profile.rules.closed, *cornered])

    def _find_poses(self) -> Records:
        lanes, count = self._lanes, len(self._points)
        nodes = np.concatenate([lanes["tail"], lanes["head"]])
        headings = _ticks(np.concatenate([lanes["entry"], lanes["exit"]]))
        is_known = ~np.isnan(headings) & ~(self.may_turn[nodes] & self.profile.is_round)
        known = set(zip(nodes[is_known].tolist(), headings[is_known].tolist(), strict=True))
        rides = lanes[np.isnan(lanes["entry"])]
        fresh = [pose for pose in known if pose[0] in rides["tail"]] if len(rides) else []
        for node, heading in fresh:
            for onward in rides["head"][rides["tail"] == node].tolist():
                if (onward, heading) not in known:
                    known.add((onward, heading))
                    fresh.append((onward, heading))
        found = np.array(sorted([*known, *((node, math.inf) for node in range(count))]))
        poses, is_any = np.zeros(len(found), POSE), np.isinf(found[:, 1])
        poses["node"], poses["heading"] = found[:, 0], np.where(is_any, 0, found[:, 1] * ANGLE)
        poses["is_any"] = is_any
        needed = np.full(count, np.nan)
        needed[[*self.stands]] = [stand.heading for stand in self.stands.values()]
        angle, may_turn = (
            _wrapped(needed[poses["node"]] - poses["heading"]),
            self.may_turn[poses["node"]],
        )
        poses["can_stop"] = np.isnan(angle) | may_turn | (abs(angle) <= SHARP_BEND) & ~is_any
        poses["spread"] = np.where(poses["can_stop"], np.nan_to_num(angle), 0)
        poses["spread"][is_any | (abs(poses["spread"]) > EITHER_WAY)] = math.tau
        self._keys = found[:, 0] * 2**14 + np.where(is_any, 2**14 - 1, found[:, 1])
        return poses

    def _find_moves(self) -> Records:
        poses, lanes = self.poses, self._lanes
        first = np.searchsorted(lanes["tail"], np.arange(len(self._points) + 1))
        tail, lane = expand(first, poses["node"])
        moves, before = lanes[lane], poses[tail]
        is_ride, is_any = np.isnan(moves["entry"]), before["is_any"]
        moves["entry"][is_ride] = moves["exit"][is_ride] = before["heading"][is_ride]
        ends = (before["heading"] + share * before["spread"] - moves["entry"] for share in (0, 1))
        is_straight = np.all([abs(_wrapped(end)) <= SHARP_BEND for end in ends], axis=0)
        is_allowed = self.may_turn[before["node"]] | np.where(
            is_any, self.profile.is_vague, is_straight
        )
        # Where the head has no pose for that heading, the next one is its pose for any.
        keys = moves["head"] * 2.0**14 + np.where(
            is_ride & is_any, 2**14 - 1, _ticks(moves["exit"])
        )
        moves["tail"], moves["head"] = tail, np.searchsorted(self._keys, keys)
        self._is_ride = is_ride[is_allowed]
        return moves[is_allowed]

    def _lay_areas(self, moves: Records) -> Areas:
        """Give each pose and move its areas. Those that the footprint cannot tell apart are one."""
        poses, profile, before = self.poses, self.profile, self.poses[moves["tail"]]
        start = _wrapped(before["heading"] - moves["entry"])
        ends = np.array([np.zeros(len(moves)), start, start + before["spread"]])
        turn = np.where(abs(ends).max(axis=0) > EITHER_WAY, math.tau, np.ptp(ends, axis=0))
        nodes = np.concatenate([poses["node"], before["node"], before["node"]])
        angles = np.rint(np.concatenate([abs(poses["spread"]), turn, ends[0]]) / ANGLE)
        starts = (
            poses["heading"] + poses["spread"].clip(max=0),
            moves["entry"] + ends.min(axis=0),
            moves["entry"],
        )
        headings = _ticks(np.concatenate(starts)) % round(
            math.tau / ANGLE / (1 + (profile.is_symmetric and profile.turns))
        )
        headings[angles == round(math.tau / ANGLE)] = 0
        if profile.is_round:
            headings[:] = angles[:] = 0
        spots, spot = first_alike(nodes, headings, angles)
        poses["area"], (moves["turn_area"], moves["start_area"]) = (
            spot[: len(poses)],
            spot[len(poses) :].reshape(2, -1),
        )
        drives, drive = first_alike(moves["lane"], self._is_ride * moves["tail"])
        moves["lane_area"] = len(spots) + drive

        own = [n for n, stand in self.stands.items() if stand.envelope]
        kinds, kind = first_alike(headings[spots], angles[spots], _own(nodes[spots], own))
        arcs = zip(*(c[spots[kinds]].tolist() for c in (nodes, headings, angles)), strict=True)
        shapes = [self._turning(node, h * ANGLE, a * ANGLE) for node, h, a in arcs]
        tails, heads = (poses["node"][moves[end][drives]] for end in ("tail", "head"))
        along = np.rint(sweeps.as_pairs(self._points[heads] - self._points[tails]) * 1e8)
        riding = self._is_ride[drives] * (1 + moves["tail"][drives])
        lanes, lane = first_alike(*along.T, _own(moves["lane"][drives], self.ways), riding)
        placed = np.zeros(len(spots) + len(drives), AREA)
        placed["sweep"] = np.concatenate([kind, len(shapes) + lane])
        shapes += (self._driving(moves[m], self._is_ride[m]) for m in drives[lanes].tolist())
        origins, others = (np.concatenate([nodes[spots], ends]) for ends in (tails, heads))
        placed["origin"], placed["levels"] = (
            self._points[origins],
            self.warehouse.level_of[[origins, others]].T,
        )
        return Areas(shapes, placed)

    def _turning(self, node: int, heading: float, angle: float) -> sweeps.Sweep:
        envelope = self.stands.get(node, PLAIN_STAND).envelope
        return sweeps.turning(self.profile, heading, angle, self._seen_from(node, envelope))

    def _driving(self, move: Records, is_ride: bool) -> sweeps.Sweep:
        lane, tail = int(move["lane"]), self.poses[move["tail"]]
        paths = self.paths(lane, self._points[tail["node"]])
        if is_ride:
            paths = [Path(0, paths[0].poses[-1].spot, Way(orientation=move["entry"], fixed=True))]
        envelope = self._seen_from(tail["node"], self.ways.get(lane, PLAIN_WAY).envelope)
        return sweeps.driving(self.profile, paths, envelope)

    def _seen_from(self, node: int, corners: Iterable[tuple[float, float]]) -> list[complex]:
        return [complex(*corner) - self._points[node] for corner in corners]

    def _without_traps(self, moves: Records) -> Records:
        """Mark the main poses. A declared type has no move that leads away from them for good."""
        count = len(self.poses)
        part = connected_components(_matrix(moves, count), connection="strong")[1]
        sizes = np.bincount(part)
        self.poses["is_main"] = (part == sizes.argmax()) & (sizes.max() > 1)
        if not (self.profile.is_declared and sizes.max() > 1):
            return moves
        leads_back = np.zeros(count, bool)
        leads_back[
            breadth_first_order(_matrix(moves, count).T, self.poses["is_main"].argmax())[0]
        ] = True
        return moves[leads_back[moves["head"]] | ~leads_back[moves["tail"]]]


@once_a_map
def graph_for(warehouse: Warehouse, profile: Profile) -> PoseGraph:
    return PoseGraph(warehouse, profile)


def pose_graph(warehouse: Warehouse, vehicle: Vehicle) -> PoseGraph:
    """Of a type that the site declares."""
    return graph_for(warehouse, profile_of(warehouse, vehicle))


def _matrix(moves: Records, count: int) -> csr_array:
    return csr_array((np.ones(len(moves)), (moves["tail"], moves["head"])), shape=(count, count))


def _reached(moves: Records, count: int, start: int) -> Ints:
    return np.asarray(breadth_first_order(_matrix(moves, count), start)[0])


def _ticks(headings: ArrayLike) -> Floats:
    return np.rint(np.divide(headings, ANGLE)) % round(math.tau / ANGLE)


def _wrapped(angles: Floats) -> Floats:
    return (angles + math.pi) % math.tau - math.pi


def _own(numbers: Ints, special: Iterable[int]) -> Ints:
    """Each number that is special, and -1 for all the others."""
    return np.where(np.isin(numbers, [*special]), numbers, -1)
