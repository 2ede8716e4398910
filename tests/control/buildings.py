"""Small floors with doors, zones and lifts."""

import networkx as nx

from planner import Warehouse
from tests.control.sites import grid


def corridor_with_door():
    """A door in the short way along row 0, and a long way round by row 4."""
    graph = grid(5, 21).graph
    graph.remove_nodes_from([(r, c) for r in (1, 2, 3) for c in range(1, 20)])
    for ends in ((0, 12), (0, 13)), ((0, 13), (0, 12)):
        graph.edges[ends]["door"] = "gate"
    return Warehouse(graph)


def floor_with_zone():
    graph = grid(4, 7).graph
    zone = [(r, c) for r in range(4) for c in (2, 3, 4)]
    nx.set_node_attributes(graph, dict.fromkeys(zone, "narrow"), "exclusive_zone")
    return Warehouse(graph)


def tower(levels="AB"):
    """Each level is two rows of nodes such as A0,3, with a lift at each end of row 0."""
    graph, plan = nx.Graph(), nx.grid_2d_graph(2, 6)
    plan.add_edges_from([((0, -1), (0, 0)), ((0, 5), (0, 6))])
    for level in levels:
        names = {(r, c): f"{level}{r},{c}" for r, c in plan}
        graph.update(nx.relabel_nodes(plan, names))
        for (r, c), name in names.items():
            lift = {"lift": {-1: "west", 6: "east"}[c]} if c in (-1, 6) else {}
            graph.nodes[name].update(pos=(2 * c, 2 * r), map_id=level, **lift)
    return Warehouse(graph)


def cabins(warehouse):
    return {node for each in warehouse.resources if each.kind == "lift" for node in each.nodes}
