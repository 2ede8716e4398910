"""The stations that invented orders pair, and how many orders a fleet could carry."""

import math
import random
import statistics
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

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
from planner.tasks.demand import Flow
from wardrop.launchfile.schema import LaunchFile
from wardrop.launchfile.starts import goes_anywhere
from wardrop.launchfile.units import read_handling

SAMPLED_TRIPS = 30

Group = tuple[tuple[int, ...], tuple[int, ...]]  # picks, and the drops that each can send goods to


class Flows(NamedTuple):
    flows: list[Flow]  # each at the rate that its robots could carry with no traffic
    notes: list[str]


def plan_flows(
    file: LaunchFile,
    warehouse: Warehouse,
    stations: Stations,
    fleet: Counter[str | None],
    settings: Settings,
) -> Flows:
    """`fleet` counts the robots of each type."""
    steps, seconds = read_handling(file.packages.handling)
    handling = steps + seconds / settings.step_seconds(warehouse)
    rates, notes = dict[Group, float](), []
    main = set(main_part(warehouse)).__contains__
    group = tuple(filter(main, stations.pick)), tuple(filter(main, stations.drop))
    free = [name for name in fleet if all(group) and goes_anywhere(warehouse, settings, name)]
    if free:
        trip = _lanes_a_trip(warehouse, group) / (1 - file.delay) + 2 * handling
        rates[group] = sum(fleet[name] for name in free) / trip
    for name in (name for name in fleet if name not in free):
        carrier = _Carrier(warehouse, settings, name)
        if not (groups := list(carrier.groups(stations))):
            who = f"the type {shown(name)}" if name else "robots with no type"
            notes.append(f"No orders are invented for {who}: {carrier.why_idle(stations)}.")
        for group in groups:
            share = len(group[0]) / sum(len(picks) for picks, _ in groups)
            trip = carrier.seconds_a_trip(group, file.delay) / settings.step_seconds(warehouse)
            rates[group] = rates.get(group, 0.0) + share * fleet[name] / trip
    if not rates:
        raise InputError("\n".join(f"packages: n{note[1:-1]}" for note in notes))
    names, used = warehouse.names, {node for group in rates for nodes in group for node in nodes}
    if unused := sorted({*stations.pick, *stations.drop} - used):
        listed = some([shown(names[node]) for node in unused])
        notes.append(
            f"Left out {counted(len(unused), 'station')} that no robot can serve: {listed}."
        )
    flows = [
        Flow(rate, [names[n] for n in picks], [names[n] for n in drops])
        for (picks, drops), rate in rates.items()
    ]
    return Flows(flows, notes)


def _lanes_a_trip(warehouse: Warehouse, group: Group) -> float:
    """To a drop and back."""
    draw, nodes, (picks, drops) = random.Random(0).choice, warehouse.nodes, group
    trips = (
        nx.shortest_path_length(warehouse.graph, nodes[draw(picks)], nodes[draw(drops)])
        for _ in range(SAMPLED_TRIPS)
    )
    return 2 * max(statistics.fmean(trips), 1)


class _Carrier:
    """A type that the map or its own build keeps from some places, or slows down."""

    def __init__(self, warehouse: Warehouse, settings: Settings, name: str | None) -> None:
        self._warehouse, self._vehicle = warehouse, settings.vehicle(name)
        self._poses = pose_graph(warehouse, self._vehicle)
        rules, own = warehouse.rules(name), self._vehicle.handling
        self._ways, self._stands = dict(rules.ways), dict(rules.stands)
        self._paths: dict[int, Path] = {}
        self._handling = settings.handling if own is None else own
        self._empty, self._loaded = (self._lanes(name, loaded=loaded) for loaded in (False, True))

    def groups(self, stations: Stations) -> Iterator[Group]:
        picks, drops = self._able(stations.pick, "pick"), self._able(stations.drop, "drop")
        minds_loads = any(way.loaded is not None for way in self._ways.values())
        by_drops: dict[tuple[int, ...], list[int]] = {}
        for pick in picks:
            ends = drops
            if minds_loads:
                round_trip = nx.descendants(self._loaded, pick) & nx.ancestors(self._empty, pick)
                ends = tuple(drop for drop in drops if drop in round_trip)
            if ends and ends != (pick,):
                by_drops.setdefault(ends, []).append(pick)
        return ((tuple(picks), drops) for drops, picks in by_drops.items())

    def why_idle(self, stations: Stations) -> str:
        for action, nodes in (("pick", stations.pick), ("drop", stations.drop)):
            if not self._able(nodes, action):
                cause = "the map does not let it"
                if nodes[0] not in self._poses.served:
                    cause = self._poses.why_not(nodes[0])
                return f"it can {action} nowhere; at {self._warehouse.names[nodes[0]]}, {cause}"
        return "it can carry a load from no pick station to another that takes it, and come back"

    def seconds_a_trip(self, group: Group, delay: float) -> float:
        """To a drop and on to a pick, with both stops."""
        draw, (picks, drops) = random.Random(0).choice, group
        driving = statistics.fmean(
            self._seconds(self._loaded, draw(picks), draw(drops))
            + self._seconds(self._empty, draw(drops), draw(picks))
            for _ in range(SAMPLED_TRIPS)
        )
        return driving / (1 - delay) + 2 * self._handling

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

    def _able(self, nodes: list[int], action: str) -> tuple[int, ...]:
        offers = ((node, self._stands.get(node, PLAIN_STAND).actions) for node in nodes)
        allowed = (node for node, actions in offers if actions is None or action in actions)
        return tuple(node for node in allowed if node in self._poses.served)

    def _lanes(self, name: str | None, *, loaded: bool) -> "nx.DiGraph[int]":
        """Each weighs the seconds that it takes."""
        warehouse, lanes = self._warehouse, self._warehouse.lanes
        graph: nx.DiGraph[int] = nx.empty_graph(len(warehouse.nodes), nx.DiGraph)
        speed = self._vehicle.motion(loaded=loaded).speed
        for lane in warehouse.open_to(name).nonzero()[0].tolist():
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
