"""A long vehicle is still in a doorway when it has reached the next node."""

from collections.abc import Sequence

import numpy as np

from msgs.vehicles import Vehicle
from planner.maps.resources import Resource
from planner.shapes.profiles import profile_of
from planner.shapes.roadmap import Roadmap
from planner.shapes.sweeps import Patch


def with_overhang(shared: Sequence[Resource], roadmap: Roadmap) -> list[Resource]:
    """Each door, with the nodes from which a vehicle of a declared type reaches into it.

    A map does not say where on its lane a door hangs, so it is taken to be halfway.
    """
    warehouse, poses, moves = roadmap.warehouse, roadmap.poses, roadmap.moves
    is_declared = np.array([profile.is_declared for profile in roadmap.profiles])
    is_usual = poses["is_main"] & is_declared[roadmap.of_pose]
    point = profile_of(warehouse, Vehicle("", radius=0), is_declared=False)

    def reaching(spot: complex, node: int) -> list[int]:
        areas = roadmap.areas.under(Patch(point, spot, spot, level=int(warehouse.level_of[node])))
        reaches = np.isin(poses["area"], areas)
        reaches[moves["tail"][np.isin(moves["turn_area"], areas)]] = True
        return list(poses["node"][reaches & is_usual].tolist())

    def widened(door: Resource) -> Resource:
        spots = [(complex(*warehouse.positions[node]), node) for node in door.nodes]
        for move in np.flatnonzero(np.isin(moves["lane"], door.lanes)).tolist():
            path = roadmap.paths(move)[0]
            spots.append((path.pose(path.length / 2).spot, poses["node"][moves["tail"][move]]))
        nodes = {*door.nodes, *(node for spot in set(spots) for node in reaching(*spot))}
        return door._replace(nodes=sorted(nodes))

    return [widened(each) if each.kind == "door" and is_usual.any() else each for each in shared]
