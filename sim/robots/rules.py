"""What a floor says to one type of vehicle."""

from msgs.driving import Floor
from msgs.vehicles import Vehicle
from msgs.ways import PLAIN_STAND, PLAIN_WAY, Path, Stand, Way


class TypeRules:
    """A lane is its two nodes. A type that the floor does not describe is the floor's disc."""

    def __init__(self, floor: Floor, name: str | None) -> None:
        described = (vehicle for vehicle in floor.vehicles if vehicle.name == name)
        self.vehicle = next(described, None) or Vehicle(name or "", radius=floor.radius)
        self._floor, rules = floor, floor.rules_for(name)
        self._closed = {(floor.tails[n], floor.heads[n]) for n in rules.closed}
        self._ways = {(floor.tails[n], floor.heads[n]): way for n, way in rules.ways}
        self._stands = dict(rules.stands)
        self._paths: dict[tuple[int, int], Path] = {}

    def way(self, tail: int, head: int) -> Way:
        return self._ways.get((tail, head), PLAIN_WAY)

    def stand(self, node: int) -> Stand:
        return self._stands.get(node, PLAIN_STAND)

    def path(self, tail: int, head: int) -> Path:
        if (tail, head) not in self._paths:
            start, end = (complex(self._floor.x[n], self._floor.y[n]) for n in (tail, head))
            self._paths[tail, head] = Path(start, end, self.way(tail, head))
        return self._paths[tail, head]

    def may_turn(self, node: int) -> bool:
        return self.vehicle.turns_on_spot and self.stand(node).turns

    def may_drive(self, tail: int, head: int, *, loaded: bool) -> bool:
        return (tail, head) not in self._closed and self.way(tail, head).loaded in (None, loaded)

    def speed_limit(self, tail: int, head: int, *, loaded: bool) -> float | None:
        """The type's own on a lane, if it has one."""
        way, vehicle = self.way(tail, head), self.vehicle
        reverses = (way.orientation or way.fixed) and self.path(tail, head).is_backward
        limits = (
            way.speed_limit,
            reverses and vehicle.reverse_speed,
            loaded and vehicle.loaded_speed,
        )
        return min(filter(None, limits), default=None)
