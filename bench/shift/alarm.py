"""The alarm at 100 random moments on the bundled sites: python -m bench.shift.alarm

A site works a little between its alarms. A robot's drive is what it would take alone
from where the alarm found it to where it waits, by way of any stop that was released to it.
A robot that is held up cannot move, so an alarm's longest hold-up is allowed on top. Where a level
has fewer places aside than robots, the rest must be off the doors, the lifts and `keep_clear`.
Exits with 1 unless every robot is clear in time and stays so, no task is begun and no lift is
entered beyond what was released, nothing collides, and all tasks end.
"""

import math
import random
import statistics
from dataclasses import dataclass, field, replace
from itertools import pairwise

import networkx as nx
import typer

from bench.tables import heading, row
from msgs.operating import SetAlarm
from planner.control.member import Member
from sim.scenario import Scenario
from sim.simulation import Simulation
from wardrop.launchfile.loading import load_launch

# The alarms of each run. No robot gets to a charger between them, so a long run would end flat.
MOMENTS = {"works": [11] * 5, "crossdock": [35], "warehouse": [10]}
KEPT_CLEAR = 0.1  # of the nodes, drawn at random, since the bundled files name none
AT_WORK = 0.4  # of the time, and so of the usual orders; more would pile up for hours
WORK_SECONDS = 5.0, 40.0  # between two alarms
# Others are on the move as well, and doors have to open: so many times its drive, and so long more.
TIMES, SECONDS = 2.0, 20.0
LOOK_SECONDS, STAY_SECONDS, GIVE_UP_SECONDS, FINISH_SECONDS = 0.5, 3.0, 300.0, 3600.0


@dataclass
class Result:
    seconds: list[float] = field(default_factory=list)  # until all were clear, for each alarm
    shares: list[float] = field(default_factory=list)  # of the time allowed, for each robot
    in_the_way: int = 0  # robots for which no place aside was left
    faults: list[str] = field(default_factory=list)


def bundled(site: str, seed: int) -> Scenario:
    scenario = load_launch(site, {"clock": "sim", "seed": seed}).scenario
    names = [name for n, name in enumerate(scenario.warehouse.names) if n not in scenario.parking]
    drawn = random.Random(seed).sample(names, round(KEPT_CLEAR * len(names)))
    settings = replace(scenario.settings, keep_clear=tuple(drawn))
    demand = replace(scenario.demand, rate=AT_WORK * scenario.demand.rate)
    return replace(scenario, settings=settings, demand=demand)


def run(scenario: Scenario, moments: int, result: Result) -> Result:
    simulation, draw = Simulation(scenario), random.Random(scenario.seed)
    for _ in range(moments):
        simulation.run_seconds(draw.uniform(*WORK_SECONDS))
        sound_alarm(simulation, result)
    book, world = simulation.dispatcher.book, simulation.world
    tasks = [*book.waiting.values(), *book.by_robot.values()]
    if not simulation.run_seconds(FINISH_SECONDS, until=lambda: not any(t.is_open for t in tasks)):
        result.faults.append("some tasks never ended")
    if book.counts["failed"] or world.collisions or world.building.breaches:
        counts = book.counts["failed"], world.collisions, world.building.breaches
        result.faults.append("{} failed tasks, {} collisions, {} breaches".format(*counts))
    return result


def sound_alarm(simulation: Simulation, result: Result) -> None:
    dispatcher, began = simulation.dispatcher, simulation.now
    members, warehouse = dispatcher.roster.members, dispatcher.warehouse
    found = {name: (member.route.copy(), member.stop) for name, member in members.items()}
    cabins = {node for each in warehouse.resources if each.kind == "lift" for node in each.nodes}
    faults, clear_at = set[str](), dict.fromkeys(members, began)
    simulation.ask(SetAlarm(True))
    held_up = 0.0
    while late := under_way(simulation):
        held_up = max(held_up, *map(simulation.world.held_for, members))
        if simulation.now > began + GIVE_UP_SECONDS:
            faults.add(f"never clear: {late}")
            break
        simulation.run_seconds(LOOK_SECONDS)
        clear_at |= dict.fromkeys(late, simulation.now)
        for name, member in members.items():
            route, stop = found[name]
            if member.stop not in (None, stop):
                faults.add(f"{name} got a new stop")
            if cabins.intersection(member.route) and cabins.isdisjoint(route):
                faults.add(f"{name} entered a lift")
    result.seconds.append(simulation.now - began)
    simulation.run_seconds(STAY_SECONDS)
    status, nodes = simulation.status(), simulation.world.tally().nodes
    barred = {*map(warehouse.find, dispatcher.settings.keep_clear), *cabins}
    for door in (each for each in warehouse.resources if each.kind == "door"):
        barred.update(door.nodes, warehouse.lanes.tail[door.lanes].tolist())
    faults.update(f"{name} did not stay clear" for name in under_way(simulation))
    result.in_the_way += len(status.alarm.not_clear)
    faults.update(f"{name} stands where it must not" for name in nodes if nodes[name] in barred)
    faults.update(f"{device.name} was not let go" for device in status.devices if device.robot)
    for name, (route, stop) in found.items():
        drive = seconds_alone(simulation, members[name], route, nodes[name], bool(stop))
        result.shares.append((clear_at[name] - began) / (TIMES * drive + SECONDS + held_up))
        if result.shares[-1] > 1:
            faults.add(f"{name} took {clear_at[name] - began:.0f} s for a drive of {drive:.0f} s")
    result.faults += [f"at {began:.0f} s: {fault}" for fault in sorted(faults)]
    simulation.ask(SetAlarm(False))


def under_way(simulation: Simulation) -> dict[str, str]:
    not_clear = simulation.status().alarm.not_clear.items()
    return {name: why for name, why in not_clear if not why.startswith("it waits in the way")}


def seconds_alone(
    simulation: Simulation, member: Member, release: list[int], end: int, has_stop: bool
) -> float:
    warehouse, vehicle = simulation.dispatcher.warehouse, member.vehicle_type
    lanes, is_open, motion = warehouse.lanes, warehouse.open_to(member.vehicle), vehicle.motion()
    graph: nx.DiGraph[int] = nx.DiGraph()
    graph.add_weighted_edges_from(
        zip(
            *(part[is_open].tolist() for part in (lanes.tail, lanes.head, lanes.length)),
            strict=True,
        )
    )
    way = release + nx.shortest_path(graph, release[-1], end, weight="weight")[1:]
    metres = math.fsum(graph.edges[lane]["weight"] for lane in pairwise(way))
    usual = simulation.dispatcher.settings.handling
    handling = usual if vehicle.handling is None else vehicle.handling
    return metres / motion.speed + motion.speed / motion.acceleration + handling * has_stop


def main(seed: int = 0, site: str | None = None, moments: int = 10) -> None:
    columns = "Seconds until all are clear: median, most", "Most of a robot's time"
    heading("The alarm", "Site", "Alarms", *columns, "Robots with no place aside")
    faults = []
    for name, counts in ({site: [moments]} if site else MOMENTS).items():
        result = Result()
        for number, count in enumerate(counts):
            run(bundled(name, seed + number), count, result)
        seconds = f"{statistics.median(result.seconds):.0f}, {max(result.seconds):.0f}"
        row(name, sum(counts), seconds, f"{max(result.shares):.0%}", result.in_the_way)
        faults += [f"{name} {fault}" for fault in result.faults]
    print(*faults, sep="\n")
    raise typer.Exit(bool(faults))


if __name__ == "__main__":
    typer.run(main)
