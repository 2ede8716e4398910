"""What goes wrong in a day. Each mishap yields the seconds until its next step.

One that yields nothing has found no occasion. What needs a person is left to `attend`.
"""

from collections.abc import Callable, Iterator
from itertools import combinations
from math import dist

from bench.shift.shift import STRAY, Shift
from msgs import operating, ordering
from msgs.operating import Closure
from msgs.watching import RobotStatus
from planner.maps.resources import Resource

Steps = Iterator[float]

LONGEST = 300.0  # seconds that a mishap lasts
SETTLE = 5.0  # seconds in which the planner has heard of a change, and has acted on it
ROOM = 2.5  # metres from other robots, at which one is put down
BACKLOG = ordering.MAX_BATCH  # orders


def closure(shift: Shift) -> Steps:
    floor = shift.dispatcher.floor
    lane = shift.draw.randrange(len(floor.tails))
    to = shift.draw.choice([None, floor.nodes[floor.heads[lane]]])
    yield from _close(shift, [Closure(floor.nodes[floor.tails[lane]], to)])


def closed_chargers(shift: Shift) -> Steps:
    warehouse = shift.scenario.warehouse
    nodes = shift.draw.sample(warehouse.chargers, shift.draw.randint(1, len(warehouse.chargers)))
    yield from _close(shift, [Closure(warehouse.names[node]) for node in nodes])


def abort(shift: Shift) -> Steps:
    if robot := _one_that(shift, lambda robot: robot.task):
        shift.ask(ordering.AbortTask(robot.task or ""))
        yield 0


def redirect(shift: Shift) -> Steps:
    if robot := _one_that(shift, lambda robot: robot.task):
        shift.ask(ordering.RedirectTask(robot.task or "", shift.stops_for(robot.name)[1]))
        yield 0


def backlog(shift: Shift) -> Steps:
    """A flood of orders, of which those that still wait are then withdrawn."""
    orders = [shift.new_order() for _ in range(BACKLOG)]
    shift.ask(ordering.SubmitTasks(orders))
    yield _a_while(shift)
    for order in orders:
        shift.ask(ordering.CancelTask(order.id))


def clock_set(shift: Shift) -> Steps:
    shift.set_clock(by := shift.draw.choice([-3600, 3600]))
    yield _a_while(shift)
    shift.set_clock(-by)


def disabled_robot(shift: Shift) -> Steps:
    shift.ask(operating.SetEnabled(robot := shift.any_robot(), False))
    yield _a_while(shift)
    shift.ask(operating.SetEnabled(robot, True))


def stall(shift: Shift) -> Steps:
    shift.world.hold_up(shift.any_robot(), seconds := _a_while(shift))
    yield seconds


def cut_off(shift: Shift) -> Steps:
    shift.cut_off.add(name := shift.draw.choice([*shift.specs, *shift.scenario.devices]))
    yield _a_while(shift)
    shift.cut_off.discard(name)


def fire_alarm(shift: Shift) -> Steps:
    """A door or a lift takes no orders."""
    if machines := [*shift.world.building.machines.values()]:
        (machine := shift.draw.choice(machines)).mode = "fire"
        yield _a_while(shift)
        machine.mode = "normal"


def robot_restart(shift: Shift) -> Steps:
    shift.switch_on(shift.specs[shift.any_robot()])
    yield 0


def planner_restart(shift: Shift) -> Steps:
    shift.restart_planner()
    yield 0


def refused_stops(shift: Shift) -> Steps:
    shift.world.jam(shift.any_robot(), shift.now + (seconds := _a_while(shift)))
    yield seconds


def unexpected_load(shift: Shift) -> Steps:
    if robot := _one_that(shift, lambda r: _is_between_stops(shift, r) and not r.loaded):
        shift.set_load(robot.name, STRAY)
        yield 0


def lost_load(shift: Shift) -> Steps:
    if robot := _one_that(shift, lambda r: _is_between_stops(shift, r) and r.loaded and r.task):
        shift.set_load(robot.name, None)
        yield 0


def capped_battery(shift: Shift) -> Steps:
    """For good."""
    if battery := shift.world.battery(shift.any_robot()):
        battery.cap = shift.draw.uniform(0.6, 0.9)
        battery.level = min(battery.level, battery.cap)
        yield 0


def reading_over_full(shift: Shift) -> Steps:
    """For good."""
    if battery := shift.world.battery(shift.any_robot()):
        battery.gain = shift.draw.uniform(1.01, 1.1)
        yield 0


def new_zone(shift: Shift) -> Steps:
    """Between two runs it is drawn round the two robots that are nearest each other."""
    warehouse = shift.scenario.warehouse
    pairs = combinations({*shift.world.tally().nodes.values()}, 2)
    level = [(a, b) for a, b in pairs if warehouse.level_of[a] == warehouse.level_of[b]]
    if nodes := min(level, key=lambda pair: dist(*warehouse.positions[[*pair]]), default=None):
        shift.zones.append(zone := Resource("exclusive_zone", f"at {shift.now}", sorted(nodes), []))
        shift.restart_planner()
        yield _a_while(shift)
        shift.zones.remove(zone)
        shift.restart_planner()


def pause(shift: Shift) -> Steps:
    """Just after a door or a lift is called, if the site has one."""
    if shift.scenario.devices and not any(each.robot for each in shift.status().devices):
        return
    _set_paused(shift, +1)
    yield SETTLE
    status, warehouse = shift.status(), shift.scenario.warehouse
    routes = {robot.name: [*map(warehouse.find, robot.released)] for robot in status.robots}
    for device in (each for each in status.devices if each.robot and each.kind == "lift"):
        cabin = next(each.nodes for each in shift.scenario.shared if each.name == device.name)
        is_heard = not shift.cut_off and shift.robot(device.robot or "").state != "silent"
        is_outside = not {*cabin}.intersection(routes[device.robot or ""])
        shift.faults["lifts held in a pause"] += is_heard and is_outside
    yield _a_while(shift) / 3
    _set_paused(shift, -1)


def put_down_too_near(shift: Shift) -> Steps:
    """In a pause, two small robots are carried to where they are within each other's margins."""
    warehouse, vehicle = shift.scenario.warehouse, shift.scenario.settings.vehicle
    small = min((vehicle(spec.vehicle) for spec in shift.specs.values()), key=lambda v: v.reach)
    robots = [name for name, spec in shift.specs.items() if vehicle(spec.vehicle) == small]
    lanes = warehouse.lanes
    is_near = (lanes.length > 2 * small.reach) & (lanes.length < 2 * (small.reach + small.margin))
    near = (is_near & warehouse.open_to(small.name or None)).nonzero()[0].tolist()
    if not near or len(robots) < 2:
        return
    lane = shift.draw.choice(near)
    one, other = shift.draw.sample(robots, 2)
    places = {one: int(lanes.tail[lane]), other: int(lanes.head[lane])}
    yield from _carry(shift, places)


def attend(shift: Shift) -> Steps:
    """A person comes round, and does what the status asks for and nothing else."""
    while True:
        yield _a_while(shift) / 3
        status = shift.status()
        for robot in status.robots:
            if robot.must_unload and not shift.world.body(robot.name).busy:
                shift.set_load(robot.name, None)
                shift.ask(operating.SetEnabled(robot.name, True))
        for hold in status.holds:
            if hold.cause == "load" and hold.robot and not shift.robot(hold.robot).loaded:
                if shift.world.has_done(hold.task, "pick") and shift.draw.random() < 0.5:
                    shift.set_load(hold.robot, hold.task)
                else:
                    shift.ask(ordering.AbortTask(hold.task))
        if hemmed_in := _one_that(shift, lambda robot: "move one of them" in robot.note):
            spot = shift.scenario.warehouse.find(shift.stops_for(hemmed_in.name)[0])
            yield from _carry(shift, {hemmed_in.name: spot})


MISHAPS: tuple[Callable[[Shift], Steps], ...] = (
    *(closure, closed_chargers, abort, redirect, backlog, clock_set, disabled_robot, stall),
    *(cut_off, fire_alarm, robot_restart, planner_restart, refused_stops, unexpected_load),
    *(lost_load, capped_battery, reading_over_full, new_zone, pause, put_down_too_near),
)


def _a_while(shift: Shift) -> float:
    return shift.draw.uniform(0, LONGEST)


def _one_that(shift: Shift, fits: Callable[[RobotStatus], object]) -> RobotStatus | None:
    robots = [robot for robot in shift.status().robots if fits(robot)]
    return shift.draw.choice(robots) if robots else None


def _is_between_stops(shift: Shift, robot: RobotStatus) -> bool:
    """So that the planner hears of a change of load before it releases the next."""
    client = shift.clients[robot.name]
    return robot.name not in shift.cut_off and client.policy is not None and not client.policy.stop


def _carry(shift: Shift, places: dict[str, int]) -> Steps:
    """In a pause, once all stand still, and only if the places are clear."""
    warehouse = shift.scenario.warehouse
    _set_paused(shift, +1)
    yield SETTLE
    while shift.cut_off or any(
        shift.world.body(name).busy or shift.clients[name].released for name in shift.specs
    ):
        yield SETTLE
    others = [r for r in shift.status().robots if r.name not in places]
    taken = [warehouse.find(name) for robot in others for name in robot.released]
    if all(dist(*warehouse.positions[[a, b]]) > ROOM for a in taken for b in places.values()):
        for robot, node in places.items():
            shift.put_down(robot, node)
        yield SETTLE
    _set_paused(shift, -1)


def _close(shift: Shift, closures: list[Closure]) -> Steps:
    for each in closures:
        shift.ask(operating.SetClosure(each, True))
    yield _a_while(shift)
    for each in closures:
        shift.ask(operating.SetClosure(each, False))


def _set_paused(shift: Shift, change: int) -> None:
    shift.pauses += change
    shift.ask(operating.SetPaused(shift.pauses > 0))
