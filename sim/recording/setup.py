"""A recording's first message: the scenario, with no need for the files that it came from."""

import dataclasses
import zlib
from collections.abc import Hashable, Iterable
from typing import Any

import msgspec
import networkx as nx
import numpy as np
from msgspec import Struct

from msgs.driving import Floor, Walls
from msgs.fields import Message
from planner import Cost
from planner.config import PlannerConfig
from planner.control.floor import describe_floor, describe_walls
from planner.control.settings import Settings
from planner.maps import Warehouse
from planner.maps.occupancy.image import MAX_PIXELS, Occupancy
from planner.maps.resources import Resource
from planner.maps.rules.uses import LANE_USE, NODE_USE
from planner.shuttle import Shuttle
from planner.tasks.demand import Demand, Flows, Orders, Packages, Pool, Rota
from planner.tuning import Tuning
from sim.recording.schemas import FORMAT_VERSION
from sim.robots.motion import RobotSpec
from sim.scenario import Scenario

DEMANDS: dict[str, Any] = {"packages": Packages, "rota": Rota, "pool": Pool, "orders": Orders}
DEMANDS["flows"] = Flows

Uses = tuple[tuple[int, dict[str, Any]], ...]  # attributes, by the number of a node or a lane


class Layout(Struct):
    """A floor, and what else its map says."""

    floor: Floor
    lengths: list[float]
    vehicles: list[list[str] | None]
    stations: list[str | None]
    grid: tuple[int, int] | None
    walls: Walls | None
    # What the floor's rules are made from
    node_uses: Uses = ()
    lane_uses: Uses = ()
    types: dict[str, dict[str, Any]] | None = None


class Work(Struct):
    """A simulated source of tasks."""

    kind: str
    settings: dict[str, Any]


class Setup(Message):
    """All that the planner was started with."""

    version: int
    run: str
    name: str
    layout: Layout
    robots: list[RobotSpec]
    settings: Settings
    seed: int
    work: Work | None
    parking: list[int]
    cost: Cost
    tuning: dict[str, int]
    shuttles: list[Shuttle]
    simulated_time: bool = False  # under the wall clock's rules


def describe_setup(scenario: PlannerConfig, run: str, *, simulated_time: bool = False) -> Setup:
    return Setup(
        version=FORMAT_VERSION,
        run=run,
        name=scenario.name,
        layout=_describe_layout(scenario),
        robots=scenario.robots if isinstance(scenario, Scenario) else [],
        settings=scenario.settings,
        seed=scenario.seed,
        work=_describe_work(scenario.demand) if scenario.demand else None,
        parking=scenario.parking,
        cost=scenario.cost,
        tuning={k: v for k in ("horizon", "sweeps") if (v := getattr(scenario.tuning, k))},
        shuttles=scenario.shuttles,
        simulated_time=simulated_time,
    )


def restore_scenario(setup: Setup) -> Scenario:
    return Scenario(
        name=setup.name,
        warehouse=_restore_warehouse(setup.layout),
        robots=setup.robots,
        settings=setup.settings,
        seed=setup.seed,
        demand=_restore_demand(setup.work) if setup.work else None,
        parking=setup.parking,
        shared=[Resource(*msgspec.structs.astuple(each)) for each in setup.layout.floor.shared],
        cost=setup.cost,
        tuning=Tuning(setup.tuning.get("horizon"), setup.tuning.get("sweeps")),
        shuttles=setup.shuttles,
    )


def _describe_work(demand: Any) -> Work:
    kind = next(kind for kind, known in DEMANDS.items() if isinstance(demand, known))
    given = (field.name for field in dataclasses.fields(demand) if field.name[0] != "_")
    values = {name: getattr(demand, name) for name in given}
    return Work(kind, {name: value for name, value in values.items() if value not in ((), None)})


def _restore_demand(work: Work) -> Demand:
    settings = dict(work.settings)
    if work.kind == "packages" and "flows" in settings:  # the earlier name
        settings["pairings"] = settings.pop("flows")
    demand: Demand = msgspec.convert(settings, DEMANDS[work.kind])
    return demand


def _describe_layout(scenario: PlannerConfig) -> Layout:
    warehouse = scenario.warehouse
    graph = warehouse.graph
    stations = (data.get("station") for data in graph.nodes.values())
    return Layout(
        floor=describe_floor(warehouse, scenario.settings, scenario.shared),
        lengths=warehouse.lanes.length.tolist(),
        vehicles=[data.get("vehicles") for data in graph.edges.values()],
        stations=[None if station is None else str(station) for station in stations],
        grid=graph.graph.get("shape"),
        walls=describe_walls(warehouse),
        node_uses=_uses(graph.nodes.values(), NODE_USE),
        lane_uses=_uses(graph.edges.values(), LANE_USE),
        types=graph.graph.get("vehicles") or None,
    )


def _uses(parts: Iterable[dict[str, Any]], keys: Iterable[str]) -> Uses:
    kept = {*keys, "by_vehicle"}
    uses = ({key: value for key, value in data.items() if key in kept} for data in parts)
    return tuple((number, use) for number, use in enumerate(uses) if use)


def _restore_warehouse(layout: Layout) -> Warehouse:
    floor = layout.floor
    graph: nx.DiGraph[Hashable] = nx.DiGraph(map_id=floor.map_id)
    spots = list(zip(floor.x, floor.y, strict=True))
    nodes: list[Hashable] = list(range(len(spots)))
    if layout.grid:
        graph.graph["shape"] = layout.grid
        nodes = [(layout.grid[0] - 1 - round(y), round(x)) for x, y in spots]
    for point in floor.holding_points:  # which a warehouse knows by their names
        nodes[point] = floor.nodes[point]
    if layout.types:
        graph.graph["vehicles"] = layout.types
    if layout.walls:
        graph.graph["occupancy"] = _restore_occupancy(layout.walls)
    for node, name, spot, role, station in zip(
        nodes, floor.nodes, spots, floor.roles, layout.stations, strict=True
    ):
        graph.add_node(node, name=name, pos=spot, role=role)
        if station is not None:
            graph.nodes[node]["station"] = station
    for node, level in zip(nodes, floor.levels, strict=False):
        graph.nodes[node]["map_id"] = level
    for charger in floor.chargers:
        graph.nodes[nodes[charger]]["charger"] = True
    traits = zip(floor.lane_ids, floor.speed_limits, layout.lengths, layout.vehicles, strict=True)
    for tail, head, values in zip(floor.tails, floor.heads, traits, strict=True):
        lane = dict(zip(("id", "speed_limit", "length", "vehicles"), values, strict=True))
        graph.add_edge(nodes[tail], nodes[head], **lane)
    for number, use in layout.node_uses:
        graph.nodes[nodes[number]].update(use)
    for number, use in layout.lane_uses:
        graph.edges[nodes[floor.tails[number]], nodes[floor.heads[number]]].update(use)
    own = graph.copy()
    own.remove_nodes_from(nodes[point] for point in floor.holding_points)
    drawn = Warehouse(own, name=floor.name).amended(places=dict(floor.places))
    return drawn.with_graph(graph) if floor.holding_points else drawn


def _restore_occupancy(walls: Walls) -> Occupancy:
    pixels = zlib.decompressobj().decompress(walls.cells, MAX_PIXELS)
    cells = np.frombuffer(pixels, np.uint8).reshape(-1, walls.columns)
    return Occupancy(cells, walls.resolution, walls.origin)
