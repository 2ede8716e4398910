"""The task that the planner gives each robot in an alarm: to wait where it blocks nothing."""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cache, cached_property
from itertools import islice
from typing import NamedTuple

from msgs.vehicles import Vehicle
from planner.maps.analysis.structure import cut_nodes
from planner.maps.resources import lanes_through
from planner.maps.site import Site
from planner.shapes.poses import graph_for
from planner.shapes.profiles import profile_of
from planner.shapes.sweeps import Patch
from planner.tasks.parking import Parker
from planner.tasks.routes import Routes
from planner.tasks.standing import Shape, Standing, Taken
from planner.tasks.steps import Park
from planner.tasks.task import AnyTask

NODES_A_ROUND = 400  # that are looked at, so that the search holds up no release
NODES_A_ROBOT = 2000  # after which it makes do with a place that is in the way
DEVICE_METRES = 1000.0  # a lane through a door counts as so long, as the door should stay shut
RETRY_SECONDS = 5.0  # for robots that have found no place
SECOND_CHOICES = 3  # for a robot that traffic leads off its way; then it keeps its place


class Refuge(NamedTuple):
    node: int
    task: AnyTask[Park]
    blocks: bool  # it is off all that must be clear, but no better place was left
    way: Collection[int]  # the nodes by which it was found to be the nearest


class Refuges:
    """Who waits where. All robots search outwards at once, so a place goes to the nearest.

    A place blocks nothing if every vehicle has a short way round it, with the other places taken.
    """

    def __init__(self, site: Site, keep_clear: Sequence[str], routes: Routes) -> None:
        self._warehouse = warehouse = site.warehouse
        self._site, self._routes, self._standing = site, routes, Standing(warehouse)
        self.chosen: dict[str, Refuge | None] = {}  # None: there is no place for it
        self.lift_entrances: list[int] = []
        self._device_lanes: set[int] = set()
        self._marked = {warehouse.find_stored(name): "" for name in keep_clear}
        self._zoned = {n for r in site.shared if r.kind == "exclusive_zone" for n in r.nodes}
        tails, heads = warehouse.lanes.tail, warehouse.lanes.head
        for each in (each for each in warehouse.resources if each.kind != "exclusive_zone"):
            lanes = lanes_through(each, tails, heads)
            self._device_lanes.update(lanes)
            ends = *tails[lanes].tolist(), *heads[lanes].tolist()
            self._marked |= dict.fromkeys(ends, f"the {each.kind} {each.name}")
            if each.kind == "lift":
                self.lift_entrances += (n for n in lanes if tails[n] not in each.nodes)
        self._barred = cache(self._find_barred)
        self._shapes: dict[Shape, None] = {}  # of the robots on the floor
        self._given_up: defaultdict[str, set[int]] = defaultdict(set)
        self._led_off = Counter[str]()
        self._search: Iterator[None] | None = None
        self._retry_at = -math.inf

    def task_for(self, robot: str) -> AnyTask[Park] | None:
        refuge = self.chosen.get(robot)
        return refuge.task if refuge else None

    def lets_stay(self, robot: Parker) -> bool:
        """Whether it has not been told to leave the node that it is on."""
        refuge = self.chosen.get(robot.name)
        return refuge is None or robot.route == [refuge.node]

    def blocked_by(self, robot: Parker) -> str | None:
        """What a robot is in the way of, in words, if it stays anywhere on its release."""
        for node in robot.route:
            if (what := self._barred(robot.profile).get(node)) is not None:
                return what or "a place that must be kept clear"
        empty: defaultdict[Shape, Taken] = defaultdict(Taken)
        is_aside = all(self._is_aside(node, robot.profile, empty) for node in robot.route)
        return None if is_aside else "the way"

    def choose(
        self, movable: Sequence[Parker], fixed: Sequence[Parker], shut: Iterable[int], now: float
    ) -> None:
        """Call in each round. No robot can drive the `shut` lanes."""
        self._shapes = dict.fromkeys(robot.profile for robot in (*movable, *fixed))
        for name in self.chosen.keys() - {robot.name for robot in movable}:
            self.vacate(name)
        for robot in movable:
            refuge, name = self.chosen.get(robot.name), robot.name
            is_led_off = refuge and robot.route[-1] not in refuge.way
            if is_led_off and self._led_off[name] < SECOND_CHOICES:
                self._led_off[name] += 1  # on one-way lanes its place may now be a whole loop away
                self.vacate(name)
        if not self._search and now >= self._retry_at:
            self._retry_at = now + RETRY_SECONDS
            for name in [name for name, refuge in self.chosen.items() if not refuge]:
                self._given_up.pop(name, None)
                self.vacate(name)
        if not self._search and len(self.chosen) < len(movable):
            self._search = self._searching(movable, fixed, {*shut, *self.lift_entrances})
        if self._search and len([*islice(self._search, NODES_A_ROUND)]) < NODES_A_ROUND:
            self._search = None

    def reconsider(self) -> None:
        """The floor has changed: robots with a closed place, or with no good one, choose again."""
        self._given_up.clear()
        self._search = None
        for name, refuge in list(self.chosen.items()):
            if not refuge or refuge.blocks or self._routes.is_closed(refuge.node, name):
                self.vacate(name)

    def give_up(self, robot: str) -> None:
        """It cannot get to its place, and leaves that alone until the floor changes."""
        if refuge := self.chosen.get(robot):
            self._given_up[robot].add(refuge.node)
            self.vacate(robot)

    def vacate(self, robot: str) -> None:
        self.chosen.pop(robot, None)
        self._search = None

    def clear(self) -> None:
        self.chosen.clear()
        self._led_off.clear()
        self.reconsider()

    def _searching(
        self, movable: Sequence[Parker], fixed: Sequence[Parker], shut: set[int]
    ) -> Iterator[None]:
        """Yields for each node that it looks at."""
        taken: defaultdict[Shape, Taken] = defaultdict(Taken)
        for robot in fixed:
            for node in robot.route:
                self._take(node, robot.profile, taken)
        walls = {shape: set(taken[shape].nodes) for shape in self._shapes}
        awaited: dict[int, Shape] = {}  # the places that robots have yet to get to
        for robot in movable:
            if refuge := self.chosen.get(robot.name):
                self._settle(robot, refuge, taken, awaited)
        seekers = [robot for robot in movable if robot.name not in self.chosen]
        starts = [robot.route[-1] for robot in seekers]
        # Of two that are as near, the one that is at rest goes first.
        heap = sorted((len(r.route) * 1e-9, n, starts[n], starts[n]) for n, r in enumerate(seekers))
        came_from: list[dict[int, int]] = [{} for _ in seekers]
        lesser = defaultdict[int, list[int]](list)
        lengths = self._warehouse.lanes.length
        while heap:
            metres, number, node, before = heapq.heappop(heap)
            robot, shape = seekers[number], seekers[number].profile
            has_enough = len(came_from[number]) > NODES_A_ROBOT and lesser[number]
            if robot.name in self.chosen or node in came_from[number] or has_enough:
                continue
            came_from[number][node] = before
            if self._may_have(robot, node, starts[number], taken):
                if self._is_aside(node, shape, taken) and not self._shuts_out(node, taken, awaited):
                    self._settle(
                        robot, self._refuge(node, False, came_from[number]), taken, awaited
                    )
                    continue
                lesser[number].append(node)
            ways, is_open = self._standing.ways(shape), self._routes.open_lanes(robot.access)
            for lane in ways.out_of.get(node, ()):
                if is_open[lane] and lane not in shut and ways.heads[lane] not in walls[shape]:
                    more = float(lengths[lane]) + DEVICE_METRES * (lane in self._device_lanes)
                    heapq.heappush(heap, (metres + more, number, ways.heads[lane], node))
            yield
        for number, robot in enumerate(seekers):
            free = (node for node in lesser[number] if node not in taken[robot.profile].nodes)
            if robot.name not in self.chosen and (last_resort := next(free, None)) is not None:
                refuge = self._refuge(last_resort, True, came_from[number])
                self._settle(robot, refuge, taken, awaited)
            self.chosen.setdefault(robot.name, None)

    def _may_have(self, robot: Parker, node: int, start: int, taken: dict[Shape, Taken]) -> bool:
        shape, name = robot.profile, robot.name
        if node in taken[shape].nodes or node in self._barred(shape):
            return False
        if node in self._warehouse.holding_points:
            return False
        is_open = node == start or not self._routes.is_closed(node, name)
        can_stay = node == start or self._standing.ways(shape).can_stay(node, start)
        return is_open and can_stay and node not in self._given_up.get(name, ())

    def _is_aside(self, node: int, shape: Shape, taken: dict[Shape, Taken]) -> bool:
        def can_be_passed(old: dict[Shape, Taken]) -> bool:
            ways, takes = self._standing.ways, self._standing.takes
            return all(ways(s).lead_round(takes(node, shape, s), old[s]) for s in self._shapes)

        if node in self._zoned:
            return False
        # A site may park robots where the way round is long. That is its own choice.
        return can_be_passed(taken) or (
            node in self._spots and not can_be_passed(defaultdict(Taken))
        )

    def _shuts_out(self, node: int, taken: dict[Shape, Taken], awaited: dict[int, Shape]) -> bool:
        """Whether a node is the last way to a place that another robot has yet to get to."""
        lanes = self._warehouse.lanes
        for place in lanes.head[lanes.first[node] : lanes.first[node + 1]].tolist():
            if place in awaited:
                ways = self._standing.ways(awaited[place])
                doorsteps = {ways.tails[ways.whole[lane]] for lane in ways.into.get(place, ())}
                if doorsteps - taken[awaited[place]].nodes == {node}:
                    return True
        return False

    def _refuge(self, node: int, blocks: bool, came_from: dict[int, int]) -> Refuge:
        way = [node]
        while came_from[way[-1]] != way[-1]:
            way.append(came_from[way[-1]])
        return Refuge(node, AnyTask("", [Park(self._warehouse.names[node])]), blocks, set(way))

    def _settle(
        self, robot: Parker, refuge: Refuge, taken: dict[Shape, Taken], awaited: dict[int, Shape]
    ) -> None:
        self.chosen[robot.name] = refuge
        if robot.route[-1:] != [refuge.node]:
            awaited[refuge.node] = robot.profile
        self._take(refuge.node, robot.profile, taken)

    def _take(self, node: int, shape: Shape, taken: dict[Shape, Taken]) -> None:
        for other in self._shapes:
            taken[other].add(self._standing.takes(node, shape, other))

    @cached_property
    def _spots(self) -> Collection[int]:
        return set(self._site.parking).difference(cut_nodes(self._warehouse))

    def _find_barred(self, shape: Shape) -> dict[int, str]:
        """The nodes on which a robot is on something that must be clear, or reaches over it."""
        if not shape:
            return self._marked
        warehouse, barred = self._warehouse, dict[int, str]()
        point = profile_of(warehouse, Vehicle("", radius=0), is_declared=False)
        for node, what in self._marked.items():
            spot = complex(*warehouse.positions[node])
            patch = Patch(point, spot, spot, level=int(warehouse.level_of[node]))
            areas = graph_for(warehouse, shape).areas.under(patch).tolist()
            barred |= dict.fromkeys(self._standing.ways(shape).under(areas).nodes, what)
        return barred | self._marked
