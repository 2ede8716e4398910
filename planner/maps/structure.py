"""Where robots can go on a map, and where they cannot pass. Places are node numbers."""

from itertools import chain

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from planner.arrays import Ints
from planner.maps.warehouse import Warehouse

_BATCH = 256  # lanes measured at a time: a long one may pass every node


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


def cut_nodes(warehouse: Warehouse) -> list[int]:
    """The nodes on which a standing robot splits the map, whichever way the lanes run."""
    lanes = warehouse.lanes
    graph: nx.Graph[int] = nx.Graph()
    graph.add_edges_from(zip(lanes.tail.tolist(), lanes.head.tolist(), strict=True))
    return sorted(nx.articulation_points(graph))


def crowded_nodes(warehouse: Warehouse, radius: float) -> list[int]:
    """The nodes within two radii of a lane that does not touch them."""
    lanes, spots = warehouse.lanes, warehouse.positions @ (1, 1j)
    once = lanes.opposite < np.arange(len(lanes.head))
    tail, head, reach = lanes.tail[once], lanes.head[once], 2 * radius - 1e-6
    middles = (warehouse.positions[tail] + warehouse.positions[head]) / 2
    span = spots[head] - spots[tail]
    tree, crowded = KDTree(warehouse.positions), set()
    for first in range(0, len(tail), _BATCH):
        batch = slice(first, first + _BATCH)
        nearby = tree.query_ball_point(middles[batch], abs(span[batch]) / 2 + reach)
        lane = first + np.repeat(np.arange(len(nearby)), [len(nodes) for nodes in nearby])
        node = np.fromiter(chain.from_iterable(nearby), int)
        offset = (spots[node] - spots[tail[lane]]) * np.exp(-1j * np.angle(span[lane]))
        gap = abs(offset - np.clip(offset.real, 0, abs(span[lane])))
        crowded.update(node[(gap < reach) & (node != tail[lane]) & (node != head[lane])].tolist())
    return sorted(crowded)


def _parts(warehouse: Warehouse) -> list[list[int]]:
    _, labels = connected_components(adjacency(warehouse), connection="strong")
    parts: dict[int, list[int]] = {}
    for node, part in enumerate(labels.tolist()):
        parts.setdefault(part, []).append(node)
    return sorted(parts.values(), key=len, reverse=True)
