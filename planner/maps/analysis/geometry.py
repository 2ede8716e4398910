"""Nodes that make poor stations and parking spots, because a robot there blocks a lane nearby."""

import numpy as np
import shapely

from planner.maps.analysis.memo import once_a_map
from planner.maps.warehouse import Warehouse


@once_a_map
def crowded_nodes(warehouse: Warehouse, radius: float) -> list[int]:
    """Those within two radii of the straight line of a lane that does not touch them."""
    ends = np.stack([warehouse.lanes.tail, warehouse.lanes.head], axis=1)
    if not len(ends):
        return []
    nodes = shapely.STRtree(np.asarray(shapely.points(warehouse.positions)))
    lane, node = nodes.query(
        shapely.linestrings(warehouse.positions[ends]), "dwithin", 2 * radius - 1e-9
    )
    is_level = (warehouse.level_of[ends[lane]] == warehouse.level_of[node, None]).any(axis=1)
    return list(np.unique(node[is_level & (ends[lane] != node[:, None]).all(axis=1)]).tolist())
