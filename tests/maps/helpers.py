"""The small sample files, and ways to compare and to make maps."""

from pathlib import Path

import numpy as np
import yaml
from PIL import Image

from msgs import ways as driving
from planner.maps.loader import read_map
from planner.maps.parsing.file import MapFile

SAMPLES = Path(__file__).parent / "samples"
MAPS = [
    "hall.map",
    "hall.scen",
    "hall.json",
    "room.yaml",
    "route.geojson",
    "floors.yaml",
    "plant.lif.json",
    "loop.graphml",
    "yard.lif.json",
    "plant.xml",
    "tower.building.yaml",
    "shed.site.json",
    "dock.lif.json",
    "bends.xml",
]


def content(warehouse):
    graph = warehouse.graph
    return warehouse.names, dict(graph.nodes), dict(graph.edges), warehouse.warnings


def named(warehouse, nodes):
    return [warehouse.names[node] for node in nodes]


def roles(warehouse):
    return {node: role for node, role in warehouse.graph.nodes(data="role") if role}


def covered(warehouse):
    """The names of each resource's nodes, and of the ends of its lanes."""
    lanes = warehouse.lanes
    ends = list(zip(*(named(warehouse, end) for end in (lanes.tail, lanes.head)), strict=True))
    return {
        (kind, name): (named(warehouse, nodes), [ends[lane] for lane in numbers])
        for kind, name, nodes, numbers in warehouse.resources
    }


def ways(warehouse, vehicle):
    ends = list(warehouse.graph.edges)
    return {ends[lane]: way for lane, way in warehouse.rules(vehicle).ways}


def closed(warehouse, vehicle):
    return [list(warehouse.graph.edges)[lane] for lane in warehouse.rules(vehicle).closed]


def stands(warehouse, vehicle):
    return {warehouse.nodes[node]: stand for node, stand in warehouse.rules(vehicle).stands}


def path_of(warehouse, vehicle, *ends):
    spots = (complex(*warehouse.graph.nodes[end]["pos"]) for end in ends)
    return driving.Path(*spots, ways(warehouse, vehicle).get(ends, driving.PLAIN_WAY))


def warns(warehouse, words):
    return any(words in warning for warning in warehouse.warnings)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")
    return path


def save_occupancy(path, pixels, suffix=".png", **settings):
    """Write an image and its YAML file, by default of 5 cm a pixel."""
    image = path.with_suffix(suffix)
    (pixels if isinstance(pixels, Image.Image) else Image.fromarray(np.uint8(pixels))).save(image)
    usual = {"resolution": 0.05, "origin": [0, 0, 0], "negate": 0}
    thresholds = {"occupied_thresh": 0.65, "free_thresh": 0.196}
    path.write_text(yaml.safe_dump({"image": image.name} | usual | thresholds | settings))
    return path


def load_problem(path):
    return read_map(MapFile(path))[1]
