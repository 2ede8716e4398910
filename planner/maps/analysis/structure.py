"""Where robots can go on a map, and where they cannot pass. Places are node numbers."""

from collections.abc import Sequence

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from planner.arrays import Floats, Ints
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


def neighbour_counts(warehouse: Warehouse, closed: Sequence[int] = ()) -> Ints:
    """For each node, how many others have a lane to or from it. A lane's pieces stand for it."""
    lanes, is_open = warehouse.lanes, np.ones(len(warehouse.lanes.head) + 1, bool)
    is_open[[*closed, -1]] = False
    is_open[[whole for whole, pieces in warehouse.pieces.items() if is_open[pieces[0]]]] = False
    ends = lanes.tail[is_open[:-1]], lanes.head[is_open[:-1] & ~is_open[lanes.opposite]]
    return np.bincount(np.concatenate(ends), minlength=len(warehouse.nodes)).astype(np.int32)


def dead_ends(warehouse: Warehouse, closed: Sequence[int] = ()) -> list[int]:
    """The nodes with a single neighbour."""
    return [int(node) for node in np.flatnonzero(neighbour_counts(warehouse, closed) == 1)]


def spur(warehouse: Warehouse, node: int) -> list[int]:
    """The map's own nodes from a dead end to the nearest fork. Of any other node, itself alone."""
    drawn, way = warehouse.drawn, [node]
    while node not in warehouse.holding_points:
        beside = nx.all_neighbors(drawn.graph, drawn.nodes[way[-1]])
        onward = {drawn.index[each] for each in beside} - {*way[-2:]}
        if len(onward) != 1:
            break
        way += onward
    return way


def cut_nodes(warehouse: Warehouse, closed: Sequence[int] = ()) -> list[int]:
    """The nodes on which a standing robot splits the map, whichever way the lanes run."""
    return _cut_nodes(warehouse, tuple(closed))


def stretches(warehouse: Warehouse) -> Floats:
    """For each lane, the metres between the forks or ends on either side of it."""
    lanes, nodes = warehouse.lanes, len(warehouse.nodes)
    between = neighbour_counts(warehouse) == 2
    inner = between[lanes.tail] & between[lanes.head]
    links = np.ones(inner.sum()), (lanes.tail[inner], lanes.head[inner])
    _, stretch = connected_components(csr_array(links, shape=(nodes, nodes)), directed=False)
    metres = lanes.length * np.where(lanes.opposite < 0, 1, 0.5)
    metres[[*warehouse.pieces]] = 0
    within = between[lanes.tail] | between[lanes.head]
    of_lane = stretch[np.where(between[lanes.tail], lanes.tail, lanes.head)]
    totals = np.bincount(of_lane[within], metres[within], nodes)
    lengths = np.where(within, totals[of_lane], lanes.length)
    lengths[[*warehouse.pieces]] = lengths[[pieces[0] for pieces in warehouse.pieces.values()]]
    return lengths


def way_off(warehouse: Warehouse, point: int) -> int:
    """The nearest of the map's own nodes that a holding point's lane leads to."""
    lanes, nodes = warehouse.lanes, [point]
    for node in nodes:
        if node not in warehouse.holding_points:
            break
        heads = lanes.head[lanes.first[node] : lanes.first[node + 1]].tolist()
        nodes += (head for head in heads if head not in nodes)
    return node


@once_a_map
def _cut_nodes(warehouse: Warehouse, closed: tuple[int, ...]) -> list[int]:
    tails, heads = (np.delete(ends, closed).tolist() for ends in warehouse.lanes[1:3])
    graph: nx.Graph[int] = nx.Graph()
    graph.add_edges_from(zip(tails, heads, strict=True))
    return sorted(nx.articulation_points(graph))


@once_a_map
def _parts(warehouse: Warehouse) -> list[list[int]]:
    _, labels = connected_components(adjacency(warehouse), connection="strong")
    parts: dict[int, list[int]] = {}
    for node, part in enumerate(labels.tolist()):
        parts.setdefault(part, []).append(node)
    return sorted(parts.values(), key=len, reverse=True)
