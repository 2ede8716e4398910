"""Where robots can go on a map, and where they cannot pass. Places are node numbers."""

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from planner.arrays import Ints
from planner.maps.analysis.memo import once_a_map
from planner.maps.warehouse import Warehouse


def adjacency(warehouse: Warehouse) -> csr_array:
    """A sparse matrix with a 1 for each lane, tail by head."""
    lanes, size = warehouse.lanes, len(warehouse.nodes)
    return csr_array((np.ones(len(lanes.head)), (lanes.tail, lanes.head)), shape=(size, size))


def main_part(warehouse: Warehouse) -> list[int]:
    """The largest strongly connected part: each of its nodes can reach every other."""
    return _parts(warehouse)[0]


def unreachable_parts(warehouse: Warehouse) -> list[list[int]]:
    """The parts that a robot cannot both enter and leave from the main part, largest first."""
    return _parts(warehouse)[1:]


def neighbour_counts(warehouse: Warehouse) -> Ints:
    """For each node, how many others have a lane to or from it."""
    lanes = warehouse.lanes
    ends = np.concatenate([lanes.tail, lanes.head[lanes.opposite < 0]])
    return np.bincount(ends, minlength=len(warehouse.nodes)).astype(np.int32)


def dead_ends(warehouse: Warehouse) -> list[int]:
    """The nodes with a single neighbour."""
    return [int(node) for node in np.flatnonzero(neighbour_counts(warehouse) == 1)]


@once_a_map
def cut_nodes(warehouse: Warehouse) -> list[int]:
    """The nodes on which a standing robot splits the map, whichever way the lanes run."""
    lanes = warehouse.lanes
    graph: nx.Graph[int] = nx.Graph()
    graph.add_edges_from(zip(lanes.tail.tolist(), lanes.head.tolist(), strict=True))
    return sorted(nx.articulation_points(graph))


@once_a_map
def _parts(warehouse: Warehouse) -> list[list[int]]:
    _, labels = connected_components(adjacency(warehouse), connection="strong")
    parts: dict[int, list[int]] = {}
    for node, part in enumerate(labels.tolist()):
        parts.setdefault(part, []).append(node)
    return sorted(parts.values(), key=len, reverse=True)
