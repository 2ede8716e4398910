"""Turn longitude and latitude into metres."""

import re
from typing import Any

import networkx as nx
import numpy as np

from planner.arrays import Floats
from planner.maps.values import Projection, Spot, point

WIDEST_SITE = 1.0  # degrees; what is wider is in metres, whatever it declares
NARROWEST_SITE = 0.05  # metres; what is narrower is in degrees, even if it declares nothing

_GEOGRAPHIC = re.compile(r"\b(4326|4258|4269)\b|crs:?84|wgs.?84|longlat", re.IGNORECASE)


def could_be_degrees(spots: Floats, span: float) -> bool:
    return bool((abs(spots) <= (180, 90)).all() and 0 < np.ptp(spots, axis=0).max() < span)


def as_it_is(spot: Spot) -> Spot:
    return spot


def to_metres(graph: "nx.DiGraph[Any]") -> tuple[Projection, list[str]]:
    """Project a graph whose `crs` is geographic, with its south-west corner as the origin.

    The projection is returned for the graph's other coordinates, with a warning.
    """
    if not _GEOGRAPHIC.search(str(graph.graph.get("crs"))):
        return as_it_is, []
    spots = np.array([data["pos"] for data in graph.nodes.values()])
    if not could_be_degrees(spots, WIDEST_SITE):
        return as_it_is, []
    import pyproj  # few maps need it

    west, south = spots.min(axis=0).tolist()
    plane = pyproj.Proj(proj="tmerc", lon_0=west, lat_0=south, ellps="WGS84")

    def project(spot: Spot) -> Spot:
        x, y = point(plane(*spot), f"{spot} in metres")
        return round(x, 4) + 0.0, round(y, 4) + 0.0  # alike on every machine; no -0

    for data in graph.nodes.values():
        data["pos"] = project(data["pos"])
    del graph.graph["crs"]
    return project, [
        "Took the positions for longitude and latitude. They are now metres east and north of "
        f"{west:.7f}, {south:.7f}, the frame in which robots must report."
    ]
