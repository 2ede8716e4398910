"""Small floors in simulated time, to which tests send orders as an operator would."""

import networkx as nx

from msgs import operating, ordering
from msgs.fields import Refusal
from planner import Warehouse
from planner.control.settings import Settings
from planner.journal import Journal
from planner.tuning import Tuning
from sim.robots.motion import RobotSpec
from sim.scenario import Scenario
from sim.simulation import Simulation

# The teams' usual effort is half of a run's cost, and only tests of traffic have a use for it.
FEW_TEAMS = Tuning(sweeps=4)
LITTLE_THOUGHT = {"planner.sweeps": 4, "planner.rate": 4}  # the same as keys of a launch file


def grid(rows, columns):
    graph = nx.grid_2d_graph(rows, columns)
    nx.set_node_attributes(graph, {(r, c): (c, -r) for r, c in graph}, "pos")
    return Warehouse(graph)


def sketch(positions, lanes):
    graph = nx.Graph(lanes.split())
    nx.set_node_attributes(graph, positions, "pos")
    return Warehouse(graph)


def with_chargers(warehouse, names):
    return warehouse.amended(nodes={warehouse.find(name): {"charger": True} for name in names})


def scenario(
    warehouse, starts, *, clock="wall", parking=(), robot=None, tuning=FEW_TEAMS, **settings
):
    robots = [RobotSpec(f"r{n}", start, **(robot or {})) for n, start in enumerate(starts)]
    settings = Settings(clock=clock, **{"rate": 4.0, "wait_for": len(robots)} | settings)
    parking = [warehouse.find(name) for name in parking]
    shared = warehouse.resources if clock == "wall" else []
    devices = [each.name for each in shared if each.kind != "exclusive_zone"]
    options = {"settings": settings, "parking": parking, "shared": shared, "devices": devices}
    return Scenario("test", warehouse, robots, tuning=tuning, **options)


def kill_planner(simulation, plan, path):
    simulation.dispatcher.journal.close()
    simulation.dispatcher = plan.dispatcher(f"after {simulation.now}", Journal(path))


class Site(Simulation):
    def __init__(self, warehouse, starts, journal=None, **options):
        super().__init__(scenario(warehouse, starts, **options), journal)
        self.find = warehouse.find
        self._names = warehouse.names

    def order(self, request):
        reply = self.ask(request)
        assert not isinstance(reply, Refusal), reply
        return reply

    def tell(self, message):
        """One that has no answer."""
        self._send(message)

    def submit(self, id, pick, drop, **options):
        return self.order(ordering.SubmitTask(id, pick, drop, **options))

    def close(self, node, to=None, robot=None, closed=True):
        self.order(operating.SetClosure(operating.Closure(node, to, robot), closed))

    def task(self, id):
        return self.order(ordering.GetTask(id))

    def robot(self, name):
        return next(robot for robot in self.status().robots if robot.name == name)

    def where(self, name):
        return self._names[self.world.tally().nodes[name]]

    def visited(self):
        return {self._names[node] for node, _ in self.world.tally().visits}

    def finishes(self, *ids, within=100):
        def is_done(id):  # without the forecast that asking for it would make
            return self.dispatcher.book.get(id).state == "done"

        done = self.run(within, until=lambda: all(map(is_done, ids)))
        world = self.world
        assert (world.collisions, world.repeats, world.building.breaches) == (0, 0, 0)
        return done
