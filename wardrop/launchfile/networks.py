"""The parts of a map that robots use. A type may have lanes of its own that join no other's."""

import networkx as nx
import numpy as np

from planner.maps import Warehouse
from planner.maps.analysis.memo import once_a_map
from planner.maps.analysis.stations import Stations, choose_stations
from planner.maps.analysis.structure import main_part, unreachable_parts
from planner.maps.values import counted, shown, some
from planner.maps.warehouse import Role


@once_a_map
def networks(warehouse: Warehouse) -> list[list[int]]:
    """The main part, and each other part that holds the most of what some type can drive."""
    others = [part for part in unreachable_parts(warehouse) if len(part) > 1]
    lanes, homes = np.column_stack([warehouse.lanes.tail, warehouse.lanes.head]), set[int]()
    for name in warehouse.types if others else ():
        own: nx.DiGraph[int] = nx.DiGraph(lanes[warehouse.open_to(name)].tolist())
        if len(home := max(nx.strongly_connected_components(own), key=len, default=())) > 1:
            homes.update(home)
    return [main_part(warehouse), *(part for part in others if not homes.isdisjoint(part))]


def floor_nodes(warehouse: Warehouse) -> list[int]:
    return [node for part in networks(warehouse) for node in part]


def choose_on_each(warehouse: Warehouse, radius: float) -> Stations:
    """As `choose_stations`, for each network. If one marks a kind of station, none gets more."""
    if len(networks(warehouse)) == 1:
        return choose_stations(warehouse, radius)
    found = Stations([], [], [], [])
    for part in networks(warehouse):
        graph = warehouse.graph.copy()
        graph.remove_nodes_from(set(graph).difference(warehouse.nodes[node] for node in part))
        own = choose_stations(Warehouse(graph, name=warehouse.name), radius)
        found.pick.extend(part[node] for node in own.pick)
        found.drop.extend(part[node] for node in own.drop)
        found.park.extend(part[node] for node in own.park)
    roles: dict[Role, list[int]] = {"pick": found.pick, "drop": found.drop, "park": found.park}
    for role, nodes in roles.items():
        kind = "parking spot" if role == "park" else f"{role} station"
        if (marked := warehouse.stations(role)) and role != "park":
            nodes[:] = [node for node in nodes if node in marked]
        if chosen := [node for node in nodes if node not in marked]:
            found.notes.append(f"Chose {_listed(warehouse, chosen, kind)}.")
        if lost := sorted(set(marked).difference(floor_nodes(warehouse))):
            found.notes.append(f"Robots cannot reach and leave {_listed(warehouse, lost, kind)}.")
    return found


def _listed(warehouse: Warehouse, nodes: list[int], kind: str) -> str:
    return f"{counted(len(nodes), kind)}: {some([shown(warehouse.names[n]) for n in nodes])}"
