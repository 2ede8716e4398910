"""The stations of a launch file: its own, else the map's, else chosen ones."""

from collections.abc import Iterable, Mapping

from msgs.errors import MAX_MISTAKES, InputError, raise_all
from planner.maps import Warehouse
from planner.maps.analysis.stations import Stations
from planner.maps.analysis.structure import main_part
from planner.maps.warehouse import Role
from wardrop.launchfile.networks import floor_nodes
from wardrop.launchfile.schema import LaunchFile, Node, PackagesTable

ROLES: tuple[Role, ...] = ("pick", "drop", "park")


def node_name(node: Node) -> str:
    return f"{node[0]},{node[1]}" if isinstance(node, tuple) else str(node)


def find_nodes(warehouse: Warehouse, nodes: Iterable[tuple[str, Node]]) -> list[int]:
    """The numbers of nodes on the main floor, each given with what a message should call it."""
    reachable, numbers = set(floor_nodes(warehouse)), []
    mistakes: list[str] = []
    for what, node in nodes:
        name = node_name(node)
        try:
            numbers.append(warehouse.find(name))
        except InputError as error:
            mistakes.append(f"{what}: {error}")
        else:
            if numbers[-1] not in reachable:
                by = " with [[lanes]]" if warehouse.changes else ""
                cause = f"is cut off{by}: robots cannot both reach it and leave it"
                mistakes.append(f"{what}: {name} {cause}")
        if len(mistakes) > MAX_MISTAKES:
            break
    raise_all(mistakes)
    return numbers


def own_stations(packages: PackagesTable, warehouse: Warehouse) -> dict[Role, list[int]]:
    listed = {"pick": packages.pick, "drop": packages.drop, "park": packages.park or []}
    return {r: find_nodes(warehouse, ((f"packages.{r}", n) for n in listed[r])) for r in ROLES}


def roles_with(warehouse: Warehouse, own: Mapping[Role, list[int]]) -> dict[int, str | None]:
    """The roles that change when these stations take the place of the map's, kind by kind."""
    serving = {role: set(own.get(role) or warehouse.stations(role)) for role in ROLES}
    for node in set(own.get("park", ())).difference(own["pick"], own["drop"]):
        serving["pick"].discard(node)
        serving["drop"].discard(node)
    changed: dict[int, str | None] = {}
    for node, data in enumerate(warehouse.graph.nodes.values()):
        roles = [role for role in ROLES if node in serving[role]]
        role = "station" if roles[:2] == ["pick", "drop"] else next(iter(roles), None)
        if role != data.get("role"):
            changed[node] = role
    return changed


def with_both_kinds(stations: Stations, warehouse: Warehouse) -> Stations:
    """Where no node is to spare for a pick or a drop station, one serves two purposes."""
    if stations.pick and stations.drop:
        return stations
    cabins = {node for each in warehouse.resources if each.kind == "lift" for node in each.nodes}

    def second_use(others: list[int]) -> list[int]:
        return [min(main_part(warehouse), key=lambda n: (n in others, n in cabins))]

    pick = stations.pick or second_use(stations.drop)
    drop = stations.drop or second_use(pick)
    taken = [*(pick if not stations.pick else ()), *(drop if not stations.drop else ())]
    names = " and ".join(warehouse.names[node] for node in taken)
    note = f"Took {names} all the same. Choose others with packages.pick and packages.drop."
    park = [node for node in stations.park if node not in pick and node not in drop]
    return Stations(pick, drop, park, [*stations.notes, note])


def chargers_with(file: LaunchFile, warehouse: Warehouse) -> dict[int, bool]:
    """The nodes that change when the file's chargers take the place of the map's."""
    battery = file.battery
    if battery.chargers is None:
        if file.draining and not warehouse.chargers:
            raise InputError(f"{warehouse.name} has no charger; set battery.chargers")
        return {}
    nodes = find_nodes(warehouse, (("battery.chargers", n) for n in battery.chargers))
    return dict.fromkeys(warehouse.chargers, False) | dict.fromkeys(nodes, True)
