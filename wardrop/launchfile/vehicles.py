"""The vehicle types of a launch file: its tables, over what the map says, over the fleet's keys."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from msgspec import structs

from msgs.battery import Battery
from msgs.errors import InputError
from msgs.names import Names
from msgs.vehicles import Vehicle
from planner.maps import Warehouse
from planner.maps.values import shown, some
from planner.shapes.poses import pose_graph
from wardrop.launchfile.schema import SHAPES, LaunchFile, RobotTable, TypeTable
from wardrop.launchfile.units import read_handling

MOTION = "speed", "acceleration", "turn_rate"


def site_vehicles(
    file: LaunchFile, warehouse: Warehouse, step_seconds: float
) -> tuple[Vehicle, ...]:
    """Lockstep has none: there a robot fills its node, and every move takes a step."""
    if file.clock == "lockstep":
        return ()
    mapped = warehouse.graph.graph.get("vehicles", {})
    names = dict.fromkeys([*file.vehicles, *mapped])
    return tuple(_vehicle(file, name, mapped.get(name, {}), step_seconds) for name in names)


def fleet_battery(file: LaunchFile) -> Battery | None:
    stated = _stated(file.battery)
    stated.pop("chargers", None)
    return Battery(**stated) if stated else None


def lattice_radius(file: LaunchFile, types: list[str | None]) -> float:
    """Half the width of the narrowest type, if each of the robots' `types` has a table.

    Only the lattice keeps other robots off the walls.
    """
    if file.clock == "lockstep" or not file.vehicles or set(types) - set(file.vehicles):
        return file.radius
    widths = []
    for table in file.vehicles.values():
        sides = [abs(y) for _, y in table.footprint or ()] or [(table.width or 0) / 2]
        radius = file.radius if table.radius is None else table.radius
        widths.append((max(sides) or radius) + (table.margin or 0))
    return min(widths)


def largest_radius(file: LaunchFile, vehicles: Sequence[Vehicle], types: list[str | None]) -> float:
    """How far any of the site's types reaches, or a robot of `types` that is none of them."""
    reaches = {vehicle.name: vehicle.reach + vehicle.margin for vehicle in vehicles}
    has_discs = not reaches or set(types) - set(reaches)
    return max([*reaches.values(), file.radius if has_discs else 0.0])


def with_the_maps_types(
    file: LaunchFile, warehouse: Warehouse, robots: int, ends: Sequence[Sequence[int]]
) -> tuple[LaunchFile, list[str]]:
    """A fleet with no types, on a map where that leaves it no work, takes those of the map.

    Its flows need it to serve one node in each of `ends`.
    """
    is_typed = file.vehicles or file.vehicle or file.robot
    if file.clock == "lockstep" or is_typed or not warehouse.rules(None).closed:
        return file, []
    if not (robots or ends):
        return file, []
    disc = Vehicle("", radius=file.radius)
    marked = filter(None, (warehouse.stations("pick"), warehouse.stations("drop")))
    served = pose_graph(warehouse, disc).served
    if served and all(served.intersection(nodes) for nodes in ends or marked):
        return file, []
    names = [
        n for n in warehouse.types if pose_graph(warehouse, structs.replace(disc, name=n)).served
    ]
    tables = {name: TypeTable(robots=1, **_motion(file)) for name in names}
    listed = some([shown(name) for name in names])
    note = f"Robots with no type cannot work here, so they take the map's: {listed}."
    return (structs.replace(file, vehicles=tables, robots=None), [note]) if names else (file, [])


def with_its_mix(file: LaunchFile, warehouse: Warehouse, robots: int) -> LaunchFile:
    """Where types matter, a fleet that is made larger gets more of its own, and no plain discs."""
    mix = [table.vehicle for table in file.robot] or [*file.vehicles]
    matter = file.vehicles or warehouse.rules(None).closed
    if file.more_robots or file.vehicle or not (matter and mix and all(mix)):
        return file
    more = [RobotTable(vehicle=mix[n % len(mix)]) for n in range(len(file.robot), robots)]
    return structs.replace(file, robot=[*file.robot, *more])


def named_types(file: LaunchFile) -> list[str]:
    """Those that the file describes or gives to a simulated robot."""
    names = [*file.vehicles, file.vehicle, *(table.vehicle for table in file.robot)]
    return [name for name in dict.fromkeys(names) if name]


def with_fleet(file: LaunchFile, fleet: Mapping[str, int]) -> LaunchFile:
    """The file with so many robots of each type, and no others. "" stands for no type."""
    if not fleet:  # its tables may be all that names its types
        return file
    left, tables = Counter(fleet), []
    for table in file.robot:
        if left[name := table.vehicle or file.vehicle or ""] > 0:
            left[name] -= 1
            tables.append(table)
    types = {
        name: structs.replace(t, robots=fleet.get(name, 0)) for name, t in file.vehicles.items()
    }
    if not named_types(file) and not file.robot:  # then they are the map's
        types = {name: TypeTable(robots=n, **_motion(file)) for name, n in fleet.items() if name}
    tables += [RobotTable(vehicle=name or None) for name in left.elements() if name not in types]
    planner = structs.replace(file.planner, wait_for=None)
    return structs.replace(file, vehicles=types, robot=tables, robots=None, planner=planner)


def unknown_types(file: LaunchFile, warehouse: Warehouse) -> Iterator[str]:
    """A misspelt type must not pass for a small disc. A file with no types may name any."""
    known = [*file.vehicles, *warehouse.types, *warehouse.graph.graph.get("vehicles", ())]
    named = [("vehicle", file.vehicle)]
    named += [(f"robot[{n}].vehicle", table.vehicle) for n, table in enumerate(file.robot)]
    named += [(f"{robot}'s vehicle", name) for robot, name in file.real_types.items()]
    told = set()
    for place, name in named if file.vehicles else ():
        if name and name not in known and name not in told:
            told.add(name)
            try:
                hint = f"; did you mean {Names.of('type', known).spell(name)!r}?"
            except InputError:
                hint = f"; there are {', '.join(map(repr, dict.fromkeys(known)))}"
            yield f"{place}: neither the file nor the map has a vehicle type {name!r}{hint}"


def _vehicle(file: LaunchFile, name: str, mapped: dict[str, Any], step_seconds: float) -> Vehicle:
    fleet = {key: getattr(file, key) for key in MOTION}
    table = file.vehicles.get(name)
    # A file that has only `vehicle` and `speed` means that speed, whatever its map says.
    own = _stated(table) if table else _motion(file)
    own.pop("robots", None)
    own.pop("cost", None)
    if "handling" in own:
        steps, seconds = read_handling(own["handling"])
        own["handling"] = seconds + steps * step_seconds
    keys: dict[str, Any] = fleet | mapped | own | {"name": name}
    for shape in (shape for shape in SHAPES if own.keys() & shape):
        keys |= {key: None for other in SHAPES if other != shape for key in other}
    if all(keys.get(key) is None for shape in SHAPES for key in shape):
        keys["radius"] = file.radius
    try:
        if battery := keys.get("battery"):
            keys["battery"] = Battery(**_stated(fleet_battery(file) or battery) | _stated(battery))
        return Vehicle(**keys)
    except ValueError as error:
        cause = str(error).removeprefix(f"the vehicle type {name!r}: ")
        raise InputError(f"vehicles.{name}: {cause}") from None


def _motion(file: LaunchFile) -> dict[str, Any]:
    return {key: value for key, value in _stated(file).items() if key in MOTION}


def _stated(table: LaunchFile | TypeTable | Battery) -> dict[str, Any]:
    values = ((field, getattr(table, field.name)) for field in structs.fields(table))
    return {field.name: value for field, value in values if value != field.default}
