"""Build the site of a launch file from its map. Nothing changes a site afterwards."""

from msgspec.structs import replace

from planner.maps import Warehouse
from planner.maps.analysis.stations import Stations
from planner.maps.resources import marks, not_served
from planner.maps.site import Site
from planner.tasks.orders import Order
from wardrop.launchfile.building import kept_resources, own_resources
from wardrop.launchfile.flows import Flow, stations_of
from wardrop.launchfile.lanes import with_own_lanes
from wardrop.launchfile.networks import choose_on_each
from wardrop.launchfile.schema import LaunchFile
from wardrop.launchfile.stations import chargers_with, own_stations, roles_with, with_both_kinds


def build_site(
    file: LaunchFile,
    drawn: Warehouse,
    orders: list[Order],
    flows: list[Flow],
    *,
    has_stations: bool,
    invents: bool,
) -> tuple[Site, Stations | None, list[str]]:
    """The site, its stations if it `has_stations`, and what the user should know of its floor.

    The nodes of `orders` are the stations, and those of `flows` join the others. A launch that
    `invents` orders needs both kinds.
    """
    chargers = chargers_with(file, drawn)
    nodes, lanes = marks([*drawn.resources, *own] if (own := [*own_resources(file, drawn)]) else ())
    for node, is_charger in chargers.items():
        nodes.setdefault(node, {})["charger"] = is_charger
    packages = file.packages
    if orders:
        picks, drops = sorted({o.pick for o in orders}), sorted({o.drop for o in orders})
        packages = replace(packages, pick=picks, drop=drops)
    stated = own_stations(packages, drawn) if has_stations else {}
    for kind, used in stations_of(flows, drawn).items() if flows else ():
        stated[kind] = sorted({*(stated[kind] or drawn.stations(kind)), *used})
    for node, role in roles_with(drawn, stated).items() if any(stated.values()) else ():
        nodes.setdefault(node, {})["role"] = role
    unchanged = drawn.amended(nodes=nodes, lanes=lanes)
    warehouse, notes = with_own_lanes(file, unchanged)

    kept = {each[:2] for each in kept_resources(file, unchanged)}
    shared = [each for each in warehouse.resources if each[:2] in kept]
    notes += not_served([each for each in warehouse.resources if each not in shared])
    if warehouse.changes:  # what the file itself names must stay within reach
        chargers_with(file, warehouse)
        if has_stations:
            own_stations(packages, warehouse)
    if not has_stations:
        return Site(warehouse, shared), None, notes
    stations = choose_on_each(unchanged if invents else warehouse, file.radius)
    if invents and warehouse.changes:
        # Options are compared on the same stations. Only the parking goes by the new lanes.
        warehouse = _with_roles(warehouse, stations)
        again = choose_on_each(warehouse, file.radius)
        earlier = (note for note in stations.notes if "parking spot" not in note)
        stations = Stations(again.pick, again.drop, again.park, [*earlier, *again.notes])
    if packages.park is not None:
        stations = Stations(stations.pick, stations.drop, stated["park"], stations.notes)
    if invents:
        stations = with_both_kinds(stations, warehouse)
        warehouse = _with_roles(warehouse, stations)
    return Site(warehouse, shared, stations.park), stations, notes


def _with_roles(warehouse: Warehouse, stations: Stations) -> Warehouse:
    chosen = roles_with(warehouse, {"pick": stations.pick, "drop": stations.drop})
    return warehouse.amended(nodes={node: {"role": role} for node, role in chosen.items()})
