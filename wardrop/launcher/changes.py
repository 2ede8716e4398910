"""What differs between a planner as it runs and as its files now describe it."""

from collections.abc import Iterable, Mapping
from itertools import pairwise

from msgs.driving import Floor
from msgs.reloading import MAX_NAMED, Difference
from planner.config import PlannerConfig
from planner.control.dispatcher import Dispatcher
from planner.control.floor import describe_floor, describe_walls

Named = Mapping[str, object]


class Parts:
    """A configuration's parts by their names, which mean the same on another map."""

    def __init__(self, config: PlannerConfig) -> None:
        floor = describe_floor(config.warehouse, config.settings, config.shared)
        names = floor.nodes
        self.spots = {n: (floor.x[i], floor.y[i], floor.level(i)) for i, n in enumerate(names)}
        self.points = {names[node] for node in floor.holding_points}
        self.ends = [(names[t], names[h]) for t, h in zip(floor.tails, floor.heads, strict=True)]
        # All on which it depends what floor a robot takes on a lane, and whom it must ask first.
        self.courses = dict(zip(self.ends, self._courses(floor), strict=True))
        stands = [(rules.vehicle, dict(rules.stands)) for rules in floor.rules]
        chargers, settings = set(floor.chargers), dict(vars(config.settings))
        del settings["vehicles"]
        lanes = zip(self.courses.items(), floor.speed_limits, floor.lane_ids, strict=True)
        self.by_kind: dict[str, Named] = {
            "nodes": {
                name: (
                    spot,
                    floor.roles[n],
                    n in chargers,
                    [(v, s[n]) for v, s in stands if n in s],
                )
                for n, (name, spot) in enumerate(self.spots.items())
                if name not in self.points
            },
            "holding points": {names[n]: self.spots[names[n]] for n in floor.holding_points},
            "lanes": {
                " > ".join(ends): (course, *rest)
                for (ends, course), *rest in lanes
                if self.points.isdisjoint(ends)
            },
            "places": {name: names[node] for name, node in floor.places},
            "doors, lifts and zones": {
                each.name: (each.kind, sorted(names[node] for node in each.nodes))
                for each in floor.shared
            },
            "parking spots": {names[node]: None for node in config.parking},
            "vehicle types": {vehicle.name: vehicle for vehicle in floor.vehicles},
            "settings": settings
            | config.tuning._asdict()
            | {"seed": config.seed, "simulated orders": config.demand}
            | {"map_id": floor.map_id, "walls": describe_walls(config.warehouse)},
        }

    def _courses(self, floor: Floor) -> list[list[object]]:
        courses: list[list[object]] = [[self.spots[t], self.spots[h]] for t, h in self.ends]
        for rules in floor.rules:
            for lane, way in rules.ways:
                courses[lane].append((rules.vehicle, way))
            for lane in rules.closed:
                courses[lane].append((rules.vehicle, None))
        for each in floor.shared:
            inside = set(each.nodes)
            ends = enumerate(zip(floor.tails, floor.heads, strict=True))
            for lane in {*each.lanes, *(n for n, both in ends if not inside.isdisjoint(both))}:
                courses[lane].append(each.name)
        return courses


class Changes:
    """Lanes are numbered as on the map that is in use."""

    def __init__(self, old: Parts, new: Parts) -> None:
        self.new = new
        self.differences = tuple(
            Difference(f"{kind} {how}", len(names), tuple(names[:MAX_NAMED]))
            for kind, before in old.by_kind.items()
            for how, names in _compare(before, new.by_kind[kind]).items()
            if names
        )
        self.gone = {name for name, spot in old.spots.items() if new.spots.get(name) != spot}
        self._gone_points = self.gone & old.points
        # The lanes that go or change their course, and those of them that are no way out.
        self.lanes = {n for n, e in enumerate(old.ends) if new.courses.get(e) != old.courses[e]}
        self.entrances = {lane for lane in self.lanes if old.ends[lane][0] not in self.gone}
        self.ways_off_points = {lane for lane in self.lanes if old.ends[lane][0] in old.points}

    def __str__(self) -> str:
        return ", ".join(f"{d.what}: {d.count}" for d in self.differences) or "no change was found"

    def driving(self, dispatcher: Dispatcher) -> list[str]:
        """The robots that have one of those lanes released to them, or wait along one."""
        lane, names = dispatcher.warehouse.lane, dispatcher.warehouse.names
        return [
            name
            for name, member in dispatcher.roster.members.items()
            if any(lane(*ends) in self.lanes for ends in pairwise(member.route))
            or any(names[node] in self._gone_points for node in member.route)
        ]

    def standing(self, dispatcher: Dispatcher) -> list[str]:
        """The robots whose release ends on a node that goes or moves."""
        names, members = dispatcher.warehouse.names, dispatcher.roster.members.values()
        gone = self.gone - self._gone_points
        return [m.name for m in members if m.route and names[m.route[-1]] in gone]

    def warnings(self, dispatcher: Dispatcher) -> list[str]:
        """Of the tasks and closures that name a node which the new map lacks."""
        book, missing = dispatcher.book, self.gone - self.new.spots.keys()
        tasks = (*book.by_robot.values(), *book.waiting.values()) if missing else ()
        held = [t.id for t in tasks if any(s.node in missing for s in t.steps[t.steps_done :])]
        closed = [c.node for c in dispatcher.closures.in_force if {c.node, c.to} & missing]
        return [
            *_listed("tasks that are held, since a node of theirs goes", held),
            *_listed("closures that lose their effect", closed),
            *_listed("robots on nodes that go, which are lost there", self.standing(dispatcher)),
        ]


def _compare(old: Named, new: Named) -> dict[str, list[str]]:
    return {
        "added": [name for name in new if name not in old],
        "removed": [name for name in old if name not in new],
        "changed": [name for name in old if name in new and old[name] != new[name]],
    }


def _listed(what: str, names: Iterable[str]) -> list[str]:
    found = tuple(names)
    return [str(Difference(what, len(found), found))] if found else []
