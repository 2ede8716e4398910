"""Five real sites, made of public graphs, and the benchmarks' maps by name."""

import os
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from bench.data import public
from planner.maps import Warehouse
from planner.maps.analysis.structure import main_part
from planner.maps.loader import read_map
from planner.maps.parsing.file import MapFile
from planner.maps.parsing.rmf_frames import parameters

FOLDER = Path(__file__).resolve().parents[1] / "out" / "sites"
ROLES = {(True, False): "pick", (False, True): "drop", (True, True): "station"}


class Site(NamedTuple):
    """The stations of `office` and `kit` are their files' own. The others had too few."""

    file: str
    picks: str
    drops: str
    fleet: int | None = None  # whose lanes, in an Open-RMF building


KIT_STATIONS = "N1 N2 N3 N4 N5 N6 N7 N8"
SITES = {
    "depot": Site("depot_graph.geojson", "0 2 24 31", "1 9 17 28"),
    "aisles": Site(
        "warehouse_graph.geojson", "3 10 16 40 44 50 56 60 68 75", "6 20 25 52 72 79 81 87 88 95"
    ),
    "office": Site("office_nav.yaml", "pantry", "hardware_2"),
    "kit": Site("lif_file.json", KIT_STATIONS, KIT_STATIONS),
    "airport": Site(
        "airport_terminal.building.yaml",
        "charger_tinyRobot_0 charger_tinyRobot_1 charger_tinyRobot_3 koi_pond spill L1_49 L1_109 "
        "n01 n05 n12 n13 n14_1 n15_1 n28 n31_0 n33 s11 s15_0",
        "charger_tinyRobot_2 east_koi_pond west_koi_pond L1_51 L1_120 "
        "n03 n08 n14_0 n15_0 n22 n25 n29 n31_1 n32 s03 s07 s10 s23",
        fleet=2,
    ),
}


def find_map(name: str | Path) -> Path:
    """The file of a site, which is written to FOLDER, or of a public grid. A path is itself."""
    path = Path(name)
    for site in SITES:
        if path in (Path(site), written := FOLDER / f"{site}.graphml"):
            _write(bare_graph(SITES[site]), written)
            return written
    return path if path.suffix or path.name != str(path) else public(f"{name}.map")


def bare_graph(site: Site) -> "nx.DiGraph[str]":
    """The main part's nodes, to the millimetre, its lanes and the stations. No doors or parking."""
    warehouse = _read(site)
    picks, drops = ({*map(warehouse.find_stored, own.split())} for own in (site.picks, site.drops))
    graph: nx.DiGraph[str] = nx.DiGraph()
    for node in main_part(warehouse):
        x, y = (round(metres, 3) for metres in warehouse.positions[node].tolist())
        role = ROLES.get((node in picks, node in drops))
        graph.add_node(warehouse.nodes[node], x=x, y=y, **({"role": role} if role else {}))
    graph.add_edges_from([(u, v) for u, v in warehouse.graph.edges if u in graph and v in graph])
    return graph


def _read(site: Site) -> Warehouse:
    file = MapFile(public(site.file))
    if site.fleet is not None:  # the reader takes the first graph that it finds
        for level in file.document["levels"].values():
            level["lanes"] = [
                lane
                for lane in level["lanes"]
                if str(parameters(lane[2], site.file).get("graph_idx")) == str(site.fleet)
            ]
    return read_map(file)[0]


def _write(graph: "nx.DiGraph[str]", path: Path) -> None:
    """In one go, as another benchmark may be reading it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    nx.write_graphml(graph, draft := path.with_suffix(f".{os.getpid()}"))
    draft.replace(path)
