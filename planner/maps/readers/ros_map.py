"""ROS occupancy maps, over which lanes are laid."""

from pathlib import Path

from planner.maps.occupancy.image import read_occupancy, with_keepout
from planner.maps.occupancy.lattice import lay_lanes
from planner.maps.parsing.file import MapFile
from planner.maps.values import robot_radius
from planner.maps.warehouse import Warehouse

FORMAT = "a ROS map's YAML"


def recognises(file: MapFile) -> bool:
    return file.has_key("image") or file.has_key("resolution")


def read(file: MapFile) -> Warehouse:
    occupancy = read_occupancy(file.document, file.path)
    if file.keepout is not None:
        occupancy = with_keepout(occupancy, Path(file.keepout))
    graph = lay_lanes(occupancy, robot_radius(file.radius), file.spacing)
    return Warehouse(graph, name=file.path.name, warnings=occupancy.warnings)
