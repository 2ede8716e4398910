"""Between which stations each type of vehicle can carry goods, and how long that takes it."""

import math
import random
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise

import networkx as nx

from msgs.errors import InputError
from msgs.motion import SHARP_BEND
from msgs.ways import PLAIN_STAND, PLAIN_WAY, Path, turn
from planner.control.settings import Settings
from planner.maps import Warehouse
from planner.maps.analysis.stations import Stations
from planner.maps.analysis.structure import main_part
from planner.maps.values import counted, shown, some
from planner.shapes.poses import pose_graph
from planner.tasks.demand import Pairing
from wardrop.launchfile.schema import LaunchFile
from wardrop.launchfile.starts import goes_anywhere
from wardrop.launchfile.units import read_handling

SAMPLED_TRIPS = 30

Group = tuple[tuple[int, ...], tuple[int, ...]]  # picks, and the drops that each can send goods to


def pair_stations(
    file: LaunchFile,
    warehouse: Warehouse,
    stations: Stations,
    fleet: Counter[str | None],
    settings: Settings,
) -> tuple[list[Pairing], list[str]]:
    """Each at the rate that its robots could carry with no traffic, and notes.

    `fleet` counts the robots of each type.
    """
    steps, seconds = read_handling(file.packages.handling)
    handling = steps + seconds / settings.step_seconds(warehouse)
    rates, notes = dict[Group, float](), []
    main = set(main_part(warehouse)).__contains__
    group = tuple(filter(main, stations.pick)), tuple(filter(main, stations.drop))
    carriers = {name: Carrier(warehouse, settings, name) for name in fleet}
    free = [name for name in fleet if all(group) and carriers[name].is_free(group)]
    served_by: dict[Group, list[str]] = {group: [name or "" for name in free]}
    if free:
        trip = _lanes_a_trip(warehouse, group) / (1 - file.delay) + 2 * handling
        rates[group] = sum(fleet[name] for name in free) / trip
    for name, carrier in ((name, carriers[name]) for name in fleet if name not in free):
        if not (groups := list(carrier.groups(stations.pick, stations.drop))):
            cause = carrier.why_idle(stations.pick, stations.drop)
            notes.append(f"No orders are invented for {carrier}: {cause}.")
        for group in groups:
            share = len(group[0]) / sum(len(picks) for picks, _ in groups)
            trip = carrier.seconds_a_trip(group, file.delay) / settings.step_seconds(warehouse)
            rates[group] = rates.get(group, 0.0) + share * fleet[name] / trip
            served_by.setdefault(group, []).append(name or "")
    if not rates:
        raise InputError("\n".join(f"packages: n{note[1:-1]}" for note in notes))
    names, used = warehouse.names, {node for group in rates for nodes in group for node in nodes}
    if unused := sorted({*stations.pick, *stations.drop} - used):
        listed = some([shown(names[node]) for node in unused])
        notes.append(
            f"Left out {counted(len(unused), 'station')} that no robot can serve: {listed}."
        )
    pairings = [
        Pairing(rate, [names[n] for n in pick], [names[n] for n in drop], served_by[pick, drop])
        for (pick, drop), rate in rates.items()
    ]
    return pairings, notes


def _lanes_a_trip(warehouse: Warehouse, group: Group) -> float:
    """To a drop and back."""
    draw, nodes, (picks, drops) = random.Random(0).choice, warehouse.nodes, group
    trips = (
        nx.shortest_path_length(warehouse.graph, nodes[draw(picks)], nodes[draw(drops)])
        for _ in range(SAMPLED_TRIPS)
    )
    return 2 * max(statistics.fmean(trips), 1)


class Carrier:
    """A type, which the map or its own build may keep from some places, or slow down."""

    def __init__(self, warehouse: Warehouse, settings: Settings, name: str | None) -> None:
        self._warehouse, self._settings, self._name = warehouse, settings, name
        self._vehicle = settings.vehicle(name)
        self._rules, own = warehouse.rules(name), self._vehicle.handling
        self._ways, self._stands = dict(self._rules.ways), dict(self._rules.stands)
        self._paths: dict[int, Path] = {}
        self._times: dict[tuple[bool, int, int], float] = {}
        self._handling = settings.handling if own is None else own

    def __str__(self) -> str:
        return f"the type {shown(self._name)}" if self._name else "robots with no type"

    def is_free(self, group: Group) -> bool:
        """Whether it serves these stations as a plain disc would, at a step for each lane."""
        if self._settings.clock == "lockstep" and (self._rules.closed or self._stands):
            able = self._able(group[0], "pick"), self._able(group[1], "drop")
            return able == group
        return goes_anywhere(self._warehouse, self._settings, self._name)

    def groups(self, picks: Sequence[int], drops: Sequence[int]) -> Iterator[Group]:
        able = self._able(drops, "drop")
        minds_loads = any(way.loaded is not None for way in self._ways.values())
        by_drops: dict[tuple[int, ...], list[int]] = {}
        for pick in self._able(picks, "pick"):
            ends = able
            if minds_loads:
                round_trip = nx.descendants(self._loaded, pick) & nx.ancestors(self._empty, pick)
                ends = tuple(drop for drop in able if drop in round_trip)
            if ends and ends != (pick,):
                by_drops.setdefault(ends, []).append(pick)
        return ((tuple(picks), drops) for drops, picks in by_drops.items())

    def why_idle(self, picks: Sequence[int], drops: Sequence[int]) -> str:
        for action, nodes in (("pick", picks), ("drop", drops)):
            if not self._able(nodes, action):
                name, cause = self._warehouse.names[nodes[0]], self._why_not(nodes[0])
                return f"it can {action} nowhere; at {name}, {cause}"
        return "it can carry a load from no pick station to another that takes it, and come back"

    def seconds_a_trip(self, group: Group, delay: float, onward: Sequence[int] = ()) -> float:
        """To a drop and on to a pick, with both stops. That pick is one of `onward`, if any."""
        draw, (picks, drops) = random.Random(0).choice, group
        driving = statistics.fmean(
            self._time(True, draw(picks), draw(drops))
            + self._time(False, draw(drops), draw(onward or picks))
            for _ in range(SAMPLED_TRIPS)
        )
        return driving / (1 - delay) + 2 * self._handling

    @cached_property
    def _served(self) -> set[int]:
        if self._settings.clock == "lockstep" and self._rules.closed:  # where none has a shape
            parts: list[set[int]] = list(nx.strongly_connected_components(self._empty))
            return max(parts, key=len)
        if goes_anywhere(self._warehouse, self._settings, self._name):
            return set(main_part(self._warehouse))
        return pose_graph(self._warehouse, self._vehicle).served

    @cached_property
    def _empty(self) -> "nx.DiGraph[int]":
        return self._lanes(loaded=False)

    @cached_property
    def _loaded(self) -> "nx.DiGraph[int]":
        return self._lanes(loaded=True)

    def _why_not(self, node: int) -> str:
        if node in self._served:
            return "the map does not let it"
        if goes_anywhere(self._warehouse, self._settings, self._name):
            return "its lanes do not lead there and back"
        return pose_graph(self._warehouse, self._vehicle).why_not(node)

    def _time(self, loaded: bool, start: int, end: int) -> float:
        if (key := (loaded, start, end)) not in self._times:
            lanes = self._loaded if loaded else self._empty
            try:
                self._times[key] = self._seconds(lanes, start, end)
            except nx.NetworkXNoPath:  # so it would take another order next
                self._times[key] = 0.0
        return self._times[key]

    def _seconds(self, lanes: "nx.DiGraph[int]", start: int, end: int) -> float:
        """By the quickest lanes, with the rests and turns on the way."""
        seconds, route = nx.bidirectional_dijkstra(lanes, start, end)
        motion, rests = self._vehicle.motion(), 1
        for one, other in pairwise(self._path(*lane) for lane in pairwise(route)):
            angle = abs(turn(one.poses[-1].heading, other.poses[0].heading))
            if angle > SHARP_BEND or one.is_backward != other.is_backward:
                seconds, rests = seconds + angle / motion.turn_rate, rests + 1
        return float(seconds + rests * motion.speed / motion.acceleration)

    def _path(self, tail: int, head: int) -> Path:
        if (lane := self._warehouse.lane(tail, head)) not in self._paths:
            start, end = (complex(*self._warehouse.positions[node]) for node in (tail, head))
            self._paths[lane] = Path(start, end, self._ways.get(lane, PLAIN_WAY))
        return self._paths[lane]

    def _able(self, nodes: Sequence[int], action: str) -> tuple[int, ...]:
        offers = ((node, self._stands.get(node, PLAIN_STAND).actions) for node in nodes)
        allowed = (node for node, actions in offers if actions is None or action in actions)
        return tuple(node for node in allowed if node in self._served)

    def _lanes(self, *, loaded: bool) -> "nx.DiGraph[int]":
        """Each weighs the seconds that it takes."""
        warehouse, lanes = self._warehouse, self._warehouse.lanes
        graph: nx.DiGraph[int] = nx.empty_graph(len(warehouse.nodes), nx.DiGraph)
        speed = self._vehicle.motion(loaded=loaded).speed
        for lane in warehouse.open_to(self._name).nonzero()[0].tolist():
            tail, head = int(lanes.tail[lane]), int(lanes.head[lane])
            metres, top = lanes.length[lane], min(speed, lanes.speed_limit[lane])
            if (way := self._ways.get(lane, PLAIN_WAY)) is not PLAIN_WAY:
                path = self._path(tail, head)
                reversing = self._vehicle.reverse_speed if path.is_backward else None
                metres = max(metres, path.length)
                top = min(top, way.speed_limit or math.inf, reversing or math.inf)
            if way.loaded in (None, loaded):
                graph.add_edge(tail, head, weight=metres / top)
        return graph
