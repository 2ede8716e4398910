"""A ring on which a forklift and a cart each have stations of their own, and share two."""

import networkx as nx

from planner.journal import Journal
from planner.tasks.book import TaskBook
from wardrop.launchfile.loading import load_launch

TYPES = "[vehicles.forklift]\nrobots = 1\n[vehicles.cart]\nrobots = 1\n"
BAYS = [
    ("rack_1", "s3", "pick", "forklift"),
    ("rack_2", "s6", "pick", "forklift"),
    ("dock", "n3", "drop", "forklift"),
    ("shelf", "s12", "pick", "cart"),
    ("belt", "n12", "drop", "cart"),
    ("goods in", "s9", "pick", None),
    ("Süd", "n9", "drop", None),
]


def flow(name, pick, drop, rate="60/h", **more):
    keys = {"name": name, "pick": pick, "drop": drop, "rate": rate, **more}
    return "[[flow]]\n" + "".join(f"{key} = {value!r}\n" for key, value in keys.items() if value)


def write(folder, text):
    ring = {f"s{x}": (x, 0) for x in range(0, 16, 3)} | {f"n{x}": (x, 3) for x in range(15, -1, -3)}
    graph = nx.cycle_graph(ring, nx.DiGraph)
    for name, (x, y) in ring.items():
        graph.nodes[name].update(x=float(x), y=float(y))
    for name, at, role, only in BAYS:
        graph.add_node(name, x=float(ring[at][0]), y=6.0 if ring[at][1] else -3.0, role=role)
        graph.add_edges_from([(at, name), (name, at)], **{"vehicles": only} if only else {})
    for at in ("s0", "n0", "s15", "n15", "n6"):
        y = 6.0 if ring[at][1] else -3.0
        graph.add_node(f"p{at}", x=float(ring[at][0]), y=y, role="park")
        graph.add_edges_from([(at, f"p{at}"), (f"p{at}", at)])
    nx.write_graphml(graph, folder / "ring.graphml")
    head = 'map = "ring.graphml"\nspeed = 3\nplanner.sweeps = 2\nplanner.rate = 4\n'
    (folder / "site.toml").write_text(head + text, encoding="utf-8")
    return str(folder / "site.toml")


def load(folder, text, overrides=None, **options):
    return load_launch(write(folder, text), overrides, **options)


def orders(config, seconds, name=None):
    """Each as its second, pick and drop."""
    step = config.settings.step_seconds(config.warehouse)
    flows = (each for each in config.demand.flows if name in (None, each.name))
    drawn = (order for each in flows for order in each.arrivals(seconds / step))
    return [(round(at * step, 6), pick, drop) for at, pick, drop, _ in drawn]


def book_of(config, journal=None):
    return TaskBook(config.warehouse, journal or Journal())
