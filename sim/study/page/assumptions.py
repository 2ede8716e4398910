"""What a study takes as given, and what its simulation leaves out."""

from collections.abc import Iterator, Sequence

import numpy as np

from planner.maps.values import counted, some
from planner.tasks.demand import Flows, Orders, Packages
from sim.figures import NO_TYPE
from sim.robots.motion import RobotSpec
from sim.study.comparison import OPTION, is_saturated
from sim.study.page.markup import Html, duration, items, table, tag
from sim.study.page.study import Study
from sim.study.runs import Run

MAX_NOTES = 20


def assumptions(study: Study) -> Iterator[Html]:
    run = study.run
    yield items([_work(run), *_hold_ups(run), *_runs(study)])
    if isinstance(demand := run.scenario.demand, Flows):
        yield table(_flows(run, demand.flows), "The flows")
    if run.in_seconds:
        types = {robot.vehicle: robot for robot in reversed(run.scenario.robots)}
        costs = {name: f"{cost:,.12g}" for name, cost in study.costs.items()}
        rows = [
            _vehicle(run, robot) | {"cost": costs.get(robot.vehicle or "", "")}
            for robot in reversed(types.values())
        ]
        yield table([[*rows[0]], *([*row.values()] for row in rows)], "The vehicles")
    changes = tuple(change.text for change in run.scenario.warehouse.changes)
    if notes := [note for note in run.scenario.notes if not note.endswith(changes)]:
        more = [f"There are {len(notes) - MAX_NOTES} more."] * (len(notes) > MAX_NOTES)
        yield tag("h3", "What Wardrop noted as it read the site")
        yield items([*notes[:MAX_NOTES], *more], kind="notes")


def left_out(study: Study) -> Iterator[Html]:
    run, lines = study.run, []
    scenario, robots = run.scenario, run.scenario.robots
    if not run.in_seconds:
        lines.append("Size, speed, braking and turning: under lockstep each lane takes one step.")
    if not any(robot.delay or robot.people for robot in robots):
        lines.append("People and other traffic: nothing but a robot ever holds a robot up.")
    else:
        lines.append("Blocked aisles: a hold-up stops one robot for a while, and closes no lane.")
    if not any(robot.battery for robot in robots):
        lines.append("Charging: batteries never run down, so a real fleet needs vehicles to spare.")
    if ignored := len(scenario.warehouse.resources) - len(scenario.shared):
        lines.append(
            f"Waits at {ignored:,} of the map's doors, lifts and zones, which are ignored."
        )
    if not isinstance(scenario.demand, Orders):
        lines.append("Peaks, shifts and breaks: the orders come in the same way throughout.")
    lines += [
        "Breakdowns, maintenance, lost positions and emergency stops.",
        "Stock and buffers: a pick station always has the load, and a drop station has room.",
        "The network and the computer: messages and planning take no time.",
        "The vehicles' own control: each follows its lane exactly, and slows for no safety field.",
        "The hours before a run: it starts with empty vehicles, full batteries and no backlog.",
    ]
    yield tag("p", "Most of these make a real fleet slower, so plan with a margin.")
    yield items(lines)


def _work(run: Run) -> str:
    demand = run.scenario.demand
    if isinstance(demand, Flows):
        return "Orders come at random at the rates below, each between stations of its flow."
    if isinstance(demand, Orders):
        return f"The orders are a given list of {len(demand.orders):,}, played once."
    if not isinstance(demand, Packages):
        return "The robots work through a given list of tasks, again and again."
    between = f"from one of {counted(len(demand.picks), 'station')} to one of {len(demand.drops):,}"
    if is_saturated(run):
        return f"Orders never run out, to show the most that a fleet can do. Each goes {between}."
    rate = f"{demand.rate:.3g} a step"
    if run.in_seconds:
        rate = f"{demand.rate * 3600 / run.step_seconds:,.0f} an hour"
    return f"Orders come at random, {rate} on average. Each goes {between}."


def _hold_ups(run: Run) -> Iterator[str]:
    robots = run.scenario.robots
    if delay := run.scenario.delay:
        share = f"{'up to ' * (len({robot.delay for robot in robots}) > 1)}{100 * delay:.3g}%"
        lost = "of their driving time to hold-ups" if run.in_seconds else "of their moves to delays"
        yield f"Robots lose {share} {lost}, which come at random."
    if people := robots[0].people:
        places = [
            f"for {duration(p.lasts)} in every {duration(p.every)} within {p.radius:g} m of"
            f" ({p.x:g}, {p.y:g})"
            for p in people
        ]
        yield f"People hold up the robots that drive by: on average {some(places)}."
    if failure := robots[0].failure:
        yield f"{100 * failure:.3g}% of picks fail."


def _runs(study: Study) -> Iterator[str]:
    run = study.run
    length = duration(run.steps * run.step_seconds) if run.in_seconds else f"{run.steps:,g} steps"
    up_to = "up to " * any(one.seeds < study.seeds for one in study.estimates)
    yield (
        f"Each run simulates {length}. A fleet is run with {up_to}{counted(study.seeds, 'seed')}."
        " A seed draws the orders, the starts and the hold-ups."
    )
    if OPTION in study.others:
        yield "A seed gives every option the same orders."
    for key in (key for key in study.others if key != OPTION):
        values = dict.fromkeys(str(one.point[key]) for one in study.estimates)
        yield f"{key} takes the values {some([*values], 12)}. This part is for {run.point[key]}."


def _flows(run: Run, flows: Sequence[Packages]) -> list[list[str]]:
    warehouse = run.scenario.warehouse
    called = {warehouse.names[node]: name for name, node in warehouse.places.items()}
    rows = [["flow", "from", "to", "orders an hour", "vehicle", "due within"]]
    for flow in flows:
        ends = (
            some(sorted(called.get(n, n) for n in nodes), 3) for nodes in (flow.picks, flow.drops)
        )
        rate, due = f"{flow.rate * 3600 / run.step_seconds:,.5g}", flow.within
        rows.append(
            [flow.name or "", *ends, rate, flow.vehicle or "any", duration(due) if due else ""]
        )
    return rows


def _vehicle(run: Run, robot: RobotSpec) -> dict[str, str]:
    vehicle, motion = run.scenario.settings.vehicle(robot.vehicle), robot.motion
    corners = np.array([(corner.real, corner.imag) for corner in vehicle.corners])
    length, width = np.ptp(corners, axis=0) + 2 * vehicle.rounding
    others = ("loaded", vehicle.loaded_speed), ("backwards", vehicle.reverse_speed)
    speeds = [f"{motion.speed:g} m/s", *(f"{speed:g} {how}" for how, speed in others if speed)]
    battery = robot.battery and "{}, charged in {}".format(*map(duration, robot.battery))
    return {
        "type": robot.vehicle
        or NO_TYPE * any(other.vehicle is not None for other in run.scenario.robots),
        "size": f"{width:.3g} m across" if vehicle.rounding else f"{length:.3g} × {width:.3g} m",
        "speed": ", ".join(speeds),
        "acceleration": f"{motion.acceleration:.3g} m/s²",
        "turns": f"on the spot, {np.degrees(motion.turn_rate):.0f}°/s"
        if vehicle.turns_on_spot
        else "on curves only",
        "pick or drop": duration(robot.handling_seconds + robot.handling * run.step_seconds),
        "battery": battery or "",
    }
