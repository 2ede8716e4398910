"""Where to pick, drop and park: where the map says, or else somewhere sensible."""

import math
from dataclasses import dataclass

import numpy as np

from msgs.errors import InputError
from planner.maps.analysis.geometry import crowded_nodes
from planner.maps.analysis.parking import choose_parking, rank_parking
from planner.maps.analysis.structure import cut_nodes, main_part, neighbour_counts
from planner.maps.values import counted, shown, some
from planner.maps.warehouse import Role, Warehouse


@dataclass(frozen=True)
class Stations:
    """Node numbers, all within reach of each other."""

    pick: list[int]
    drop: list[int]
    park: list[int]  # best first
    notes: list[str]  # what was chosen or left out


def choose_stations(warehouse: Warehouse, radius: float = 0.3) -> Stations:
    """The map's own stations and parking spots, and a choice for each kind that it lacks.

    A kind stays empty if every node is a station, a parking spot, a charger or a lift's cabin.
    """
    reachable = main_part(warehouse)
    if len(reachable) < 2:
        raise InputError(f"{warehouse.name}: no two nodes can be reached from each other")
    notes: list[str] = []
    roles: tuple[Role, ...] = ("pick", "drop", "park")
    pick, drop, park = (_marked(warehouse, role, set(reachable), notes) for role in roles)
    if pick == drop and len(pick) == 1:  # a lone station cannot send goods to itself
        drop = []
    crowded = crowded_nodes(warehouse, radius)
    shared = [node for resource in warehouse.resources for node in resource.nodes]
    if not pick or not drop:
        cabins, lanes = _cabins(warehouse), warehouse.lanes
        landings = lanes.head[np.isin(lanes.tail, cabins)].tolist()
        barred = {*park, *warehouse.chargers, *cabins}
        free = set(reachable).difference(barred, pick, drop)
        levels = [
            _spread(warehouse, nodes, pick + drop, free, avoided=(crowded, shared, landings))
            for nodes in _by_level(warehouse, reachable)
        ]
        if not pick and not drop:
            pick, drop = _alternate(warehouse, [node for nodes in levels for node in nodes])
            notes += [_chosen(warehouse, pick, "pick"), _chosen(warehouse, drop, "drop")]
        else:
            fresh = sorted(node for nodes in levels for node in nodes)
            notes.append(_chosen(warehouse, fresh, "drop" if pick else "pick"))
            pick, drop = pick or fresh, drop or fresh
    park = [node for node in park if node not in pick and node not in drop]
    if park:
        park = rank_parking(warehouse, park, pick, drop)
    else:
        park = choose_parking(warehouse, reachable, pick, drop, crowded + shared)
        notes.append(f"Chose {counted(len(park), 'parking spot')} out of the traffic's way.")
    return Stations(pick, drop, park, notes)


def _cabins(warehouse: Warehouse) -> list[int]:
    return [node for each in warehouse.resources if each.kind == "lift" for node in each.nodes]


def _by_level(warehouse: Warehouse, nodes: list[int]) -> list[list[int]]:
    levels: dict[int, list[int]] = {}
    for node, level in zip(nodes, warehouse.level_of[nodes].tolist(), strict=True):
        levels.setdefault(level, []).append(node)
    return list(levels.values())


def _marked(warehouse: Warehouse, role: Role, reachable: set[int], notes: list[str]) -> list[int]:
    marked = warehouse.stations(role)
    if lost := [node for node in marked if node not in reachable]:
        kind = counted(len(lost), "parking spot" if role == "park" else f"{role} station")
        notes.append(
            f"Left out {kind} that robots cannot reach and leave: {_names(warehouse, lost)}."
        )
    return [node for node in marked if node in reachable]


def _spread(
    warehouse: Warehouse,
    level: list[int],
    taken: list[int],
    free: set[int],
    avoided: tuple[list[int], ...],
) -> list[int]:
    """A level's new stations, each far from those before, and where possible in no one's way."""
    count = max(2, min(len(level) // 4, round(2 * math.sqrt(len(level)))))
    count = count // 2 if taken else count
    if not (free := free.intersection(level)):
        return []
    taken = [node for node in taken if warehouse.level_of[node] == warehouse.level_of[level[0]]]
    for unwanted in (*avoided, cut_nodes(warehouse)):
        if len(better := free.difference(unwanted)) >= 2:
            free = better
    candidates = _at_the_edge(warehouse, sorted(free), count)
    spots = warehouse.positions[candidates] @ (1, 1j)
    gap = np.full(len(spots), np.inf)
    for spot in warehouse.positions[taken[:count]] @ (1, 1j):
        gap = np.minimum(gap, abs(spots - spot))
    chosen: list[int] = []
    for _ in range(min(count, len(candidates))):
        best = int(np.argmax(gap if taken or chosen else abs(spots - spots.mean())))
        chosen.append(candidates[best])
        gap = np.minimum(gap, abs(spots - spots[best]))
        gap[best] = -1
    return sorted(chosen)


def _at_the_edge(warehouse: Warehouse, nodes: list[int], count: int) -> list[int]:
    """Ample nodes to choose from, those with the fewest neighbours: beside racks and walls."""
    neighbours = neighbour_counts(warehouse)[nodes]
    most = np.sort(neighbours)[: 2 * count][-1]
    return [node for node, near in zip(nodes, neighbours, strict=True) if near <= most]


def _alternate(warehouse: Warehouse, nodes: list[int]) -> tuple[list[int], list[int]]:
    """Deal the nodes out from west to east, so that both kinds cover each level."""
    ordered = sorted(nodes, key=lambda n: (warehouse.level_of[n], *warehouse.positions[n]))
    return sorted(ordered[::2]), sorted(ordered[1::2])


def _chosen(warehouse: Warehouse, nodes: list[int], role: Role) -> str:
    if not nodes:
        return f"The map offers no {role} station, and has no node to spare for one."
    kind = counted(len(nodes), f"{role} station")
    return f"Chose {kind}, as the map offers none: {_names(warehouse, nodes)}."


def _names(warehouse: Warehouse, nodes: list[int]) -> str:
    return some([shown(warehouse.names[node]) for node in nodes])
