"""A small building with all that a floor can have, for forklifts and totes.

Each of its two levels has a one-way ring with a door. Forklifts reverse out of the bays outside the
ring, of which one is the lift. Totes have the lanes inside it, of which one is an exclusive zone.
"""

from itertools import pairwise
from pathlib import Path
from typing import Any

import networkx as nx

LAUNCH_FILE = """
map = "building.graphml"
level = "all"

[vehicles.forklift]
robots = 2
footprint = [[1.4, 0.5], [-1.0, 0.5], [-1.0, -0.5], [1.4, -0.5]]
speed = 2.0
reverse_speed = 1.0
loaded_speed = 1.5
turns_on_spot = false

[vehicles.tote]
robots = 3
length = 0.8
width = 0.6
margin = 0.2
speed = 2.0
"""
# Places and directions of travel are complex numbers.
SIDES = {
    "s": (1, [0, 4, 8, 12, 16]),
    "e": (1j, [20 + 4j, 20 + 8j]),
    "n": (-1, [16 + 12j, 12 + 12j, 8 + 12j, 4 + 12j, 12j]),
    "w": (-1j, [-4 + 8j, -4 + 4j]),
}
CHARGER = {"role": "park", "charger": True}
BAYS: dict[str, dict[str, Any]] = {
    "s0": {"role": "pick"},
    "s2": CHARGER,
    "e0": {"lift": "lift"},
    "n0": {"role": "drop"},
    "n2": {"role": "park"},
    "w0": {"role": "station"},
}
# Totes on `near0` and `near1` do not touch, but stand within each other's margins.
INSIDE = {"a0": 4 + 3j, "a1": 4 + 6j, "a2": 4 + 9j, "b0": 12 + 3j, "b1": 12 + 6j, "b2": 12 + 9j}
INSIDE |= {"near0": 7.45 + 6j, "near1": 8.55 + 6j}
AISLES = "s1 a0 a1 a2 n3", "s3 b0 b1 b2 n1", "a1 near0 near1 b1"
ZONE = "b1", "b2"
NOOKS: list[tuple[str, complex, dict[str, Any]]] = [
    ("a0", -3, {"role": "pick"}),
    ("a2", -3, {"role": "station"}),
    ("b0", 3, {"role": "drop"}),
    ("a0", 3, CHARGER),
    ("a2", 3, {"role": "park"}),
    ("b0", -3, {"role": "park"}),
]
ROUND = 0.39  # how far a quarter circle's control points lie from its ends, by its chord


def write_building(folder: Path) -> Path:
    """Returns its launch file."""
    graph: nx.DiGraph[str] = nx.DiGraph()
    for level in "AB":
        floor = _level()
        nx.set_node_attributes(floor, level, "map_id")
        floor.edges["n3", "n4"]["door"] = f"door {level}"
        for node in ZONE:
            floor.nodes[node]["exclusive_zone"] = f"zone {level}"
        graph.update(nx.relabel_nodes(floor, {node: f"{level}.{node}" for node in floor}))
    nx.write_graphml(graph, folder / "building.graphml")
    (path := folder / "building.toml").write_text(LAUNCH_FILE)
    return path


def _level() -> "nx.DiGraph[str]":
    graph: nx.DiGraph[str] = nx.DiGraph()
    spots: dict[str, complex] = {}

    def add(node: str, spot: complex, **marks: Any) -> None:
        spots[node] = spot
        graph.add_node(node, x=float(spot.real), y=float(spot.imag), **marks)

    def join(tail: str, head: str, leaving: complex, arriving: complex, **lane: str) -> None:
        if leaving != arriving:
            pull = ROUND * abs(spots[head] - spots[tail])
            points = spots[tail] + pull * leaving, spots[head] - pull * arriving
            lane["curve"] = " ".join(f"{point.real} {point.imag}" for point in points)
        graph.add_edge(tail, head, **lane)

    ahead: dict[str, complex] = {}
    for side, (direction, places) in SIDES.items():
        for number, spot in enumerate(places):
            add(f"{side}{number}", spot)
            ahead[f"{side}{number}"] = direction
    for tail, head in pairwise([*ahead, "s0"]):
        join(tail, head, ahead[tail], ahead[head])
    for node, marks in BAYS.items():
        out, only = -1j * ahead[node], {} if "lift" in marks else {"vehicles": "forklift"}
        add(mouth := f"{node}.mouth", spots[node] + 4 * (ahead[node] + out))
        add(bay := f"{node}.bay", spots[mouth] + 4 * out, **marks)
        for tail, head, leaving in ((node, mouth, ahead[node]), (mouth, bay, out)):
            join(tail, head, leaving, out, **only)
            join(head, tail, -out, -leaving, backward="forklift", **only)
    for node, spot in INSIDE.items():
        add(node, spot)
    lanes = [lane for aisle in AISLES for lane in pairwise(aisle.split())]
    for node, offset, marks in NOOKS:
        add(
            nook := f"{node}.{'west' if offset.real < 0 else 'east'}", spots[node] + offset, **marks
        )
        lanes.append((node, nook))
    graph.add_edges_from([*lanes, *(lane[::-1] for lane in lanes)], vehicles="tote")
    return graph
