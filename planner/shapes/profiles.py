"""All that decides which floor a robot takes, and which moves it can make."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import msgspec
import shapely

from msgs.driving import HOLDING_POINTS, UNDERSTOOD, Hello
from msgs.errors import InputError, RefusedError
from msgs.vehicles import Vehicle, checked_footprint
from msgs.ways import Rules
from planner.maps import Warehouse

MAX_REMEMBERED = 1000
LEEWAY = 0.01  # metres by which a robot may be larger than its type, for the rounding of figures


class Traits(msgspec.Struct, frozen=True, omit_defaults=True):
    """What a robot has said of its build."""

    vehicle: str | None = None
    understands: tuple[str, ...] = ()
    footprint: tuple[tuple[float, float], ...] | None = None
    radius: float = 0.0

    @classmethod
    def of(cls, hello: Hello) -> "Traits":
        try:
            footprint = hello.footprint and tuple(checked_footprint(hello.footprint))
        except InputError as error:
            raise RefusedError("malformed", str(error)) from None
        understands = tuple(word for word in UNDERSTOOD if word in hello.understands)
        return cls(hello.vehicle or None, understands, footprint or None, hello.radius)

    def without_points(self) -> "Traits":
        others = tuple(word for word in self.understands if word != HOLDING_POINTS)
        return msgspec.structs.replace(self, understands=others)


@dataclass(frozen=True)
class Profile:
    """Robots with equal profiles share their poses and moves, whatever their types are called."""

    corners: tuple[complex, ...]
    rounding: float  # how far it reaches beyond the corners, with its margin
    turns: bool
    reverse_speed: float | None
    is_declared: bool  # the site states this type, so it is kept off walls and out of traps
    is_vague: bool  # it may drive a curve's chord, and face any way
    shuns_points: bool  # the floor has holding points, and it drives whole lanes past them
    rules: Rules = field(compare=False)
    rules_key: bytes = field(repr=False)

    @property
    def is_round(self) -> bool:
        return self.corners == (0,)

    @cached_property
    def faces_any_way(self) -> bool:
        """Its heading makes no difference, or is not to be trusted."""
        turns = self.turns and all(stand.turns for _, stand in self.rules.stands)
        return self.is_round and (turns or self.is_vague)

    @cached_property
    def minds_loads(self) -> bool:
        return any(way.loaded is not None for _, way in self.rules.ways)

    @cached_property
    def is_symmetric(self) -> bool:
        """Half a turn does not change its outline."""
        return set(self.corners) == {-corner for corner in self.corners}


def profile_of(
    warehouse: Warehouse,
    vehicle: Vehicle,
    *,
    is_declared: bool = True,
    understands: Collection[str] = UNDERSTOOD,
) -> Profile:
    """A robot that may not follow what the map says gets the disc that covers it."""
    shuns_points = bool(warehouse.holding_points) and HOLDING_POINTS not in understands
    rules = _own_rules(warehouse, warehouse.rules(vehicle.name or None), shuns_points)
    ways, stands = [way for _, way in rules.ways], [stand for _, stand in rules.stands]
    corners, rounding = tuple(vehicle.corners), vehicle.rounding
    needs = {
        "curves": any(way.curve for way in ways),
        "orientations": corners != (0,)
        and (
            any(way.orientation or way.fixed for way in ways)
            or any(stand.heading is not None for stand in stands)
        ),
    }
    is_vague = any(is_needed and word not in understands for word, is_needed in needs.items())
    return Profile(
        corners=(0,) if is_vague else corners,
        rounding=(vehicle.reach if is_vague else rounding) + vehicle.margin,
        turns=vehicle.turns_on_spot,
        reverse_speed=vehicle.reverse_speed,
        is_declared=is_declared,
        is_vague=is_vague,
        shuns_points=shuns_points,
        rules=rules,
        rules_key=msgspec.msgpack.encode((rules.closed, rules.ways, rules.stands)),
    )


def _own_rules(warehouse: Warehouse, rules: Rules, shuns_points: bool) -> Rules:
    """Of a lane that has holding points, a robot drives either the whole or the pieces."""
    shut, points = {*warehouse.pieces}, warehouse.holding_points if shuns_points else ()
    if shuns_points:
        shut = {piece for pieces in warehouse.pieces.values() for piece in pieces}
    return Rules(
        rules.vehicle,
        tuple(sorted(shut.union(rules.closed))),
        tuple(each for each in rules.ways if each[0] not in shut),
        tuple(each for each in rules.stands if each[0] not in points),
    )


class Profiles:
    """The profile of each robot on a site. `disc` stands for any type that is not declared."""

    def __init__(self, warehouse: Warehouse, declared: Sequence[Vehicle], disc: Vehicle) -> None:
        self.warehouse, self._disc = warehouse, disc
        self._declared = {vehicle.name: vehicle for vehicle in declared}
        self._known: dict[Traits, Profile] = {}

    def expected(self) -> tuple[Profile, ...]:
        """Those to prepare for before any robot has joined."""
        names = self._declared or [None]
        return tuple(dict.fromkeys(self.of(Traits(name, UNDERSTOOD)) for name in names))

    def of(self, traits: Traits) -> Profile:
        """A robot that is larger than its type is given the room that it says it takes."""
        if traits not in self._known:
            if len(self._known) > MAX_REMEMBERED:
                self._known.clear()
            vehicle, is_declared = self._type(traits), self.is_declared(traits)
            if self.excess(traits):
                shape = {"footprint": traits.footprint, "length": None, "width": None}
                radius = None if traits.footprint else traits.radius
                vehicle = msgspec.structs.replace(vehicle, radius=radius, **shape)
            self._known[traits] = profile_of(
                self.warehouse, vehicle, is_declared=is_declared, understands=traits.understands
            )
        return self._known[traits]

    def excess(self, traits: Traits) -> float:
        """The metres by which a robot stands out of its type's outline and margin, if it does."""
        vehicle = self._type(traits)
        metres = traits.radius - vehicle.reach
        if traits.footprint:
            outline = shapely.multipoints([(c.real, c.imag) for c in vehicle.corners]).convex_hull
            metres = outline.distance(shapely.points(traits.footprint)).max() - vehicle.rounding
        return float(metres - vehicle.margin) if metres > vehicle.margin + LEEWAY else 0.0

    def is_declared(self, traits: Traits) -> bool:
        return traits.vehicle in self._declared

    def _type(self, traits: Traits) -> Vehicle:
        name = traits.vehicle or ""
        return self._declared.get(name) or msgspec.structs.replace(self._disc, name=name)
