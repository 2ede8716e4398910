"""A link's floor, when the planner's map is edited."""

import msgspec
import networkx as nx

from msgs.numbering import Numbering
from planner import Warehouse
from planner.control.floor import describe_floor
from planner.control.settings import Settings


def floor(name, special, **spots):
    """A row of nodes, of which one has all that a node can have."""
    graph = nx.path_graph(spots)
    graph.graph["map_id"] = name
    nx.set_node_attributes(graph, {node: (x, 0) for node, x in spots.items()}, "pos")
    nx.set_edge_attributes(graph, len(name), "speed_limit")
    graph.nodes[special].update(role="pick", charger=True, station=name, exclusive_zone=name)
    warehouse = Warehouse(graph, name=name)
    return describe_floor(warehouse, Settings(radius=len(name) / 10), shared=warehouse.resources)


def by_name(floor, names):
    """Every field, with nodes as names, and only those given."""
    said, nodes = msgspec.structs.asdict(floor), floor.nodes
    for field in ("nodes", "x", "y", "roles"):
        said[field] = {name: said[field][nodes.index(name)] for name in names}
    for field in ("tails", "heads", "chargers"):
        said[field] = [nodes[node] for node in said[field]]
    said["places"] = [(place, nodes[node]) for place, node in floor.places]
    said["shared"] = [(s.name, [nodes[node] for node in s.nodes], s.lanes) for s in floor.shared]
    return said


def test_the_old_floor_says_all_that_the_new_one_does_and_keeps_its_numbers():
    old, new = floor("old", "a", a=0, b=2, c=4), floor("newer", "d", d=9, c=5, b=2)
    Numbering(old).adopt(new)
    assert old.nodes == ["a", "b", "c (moved)", "d", "c"]
    assert by_name(old, new.nodes) == by_name(new, new.nodes)
