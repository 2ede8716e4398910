"""What operators ask of single robots."""

import math

from msgs.errors import RefusedError
from msgs.names import Names
from msgs.operating import DirectRobot
from planner.control.dispatcher import Dispatcher
from planner.control.member import Member
from planner.shapes.poses import graph_for
from planner.tasks.by_hand import Directive


def set_enabled(dispatcher: Dispatcher, robot: str, enabled: bool) -> None:
    known = {**dispatcher.roster.members, **dispatcher.work.disabled}
    robot = Names.of("robot", known).spell(robot)
    member = dispatcher.roster.members.get(robot)
    dispatcher.work.disable(robot, None if enabled else "an operator took it out of service")
    if enabled and member and member.assignment.stop and robot not in dispatcher.book.by_robot:
        dispatcher.drop_stop(member)


def remove(dispatcher: Dispatcher, robot: str, now: float) -> None:
    robot = Names.of("robot", dispatcher.roster.members).spell(robot)
    member = dispatcher.roster.members[robot]
    if member.able and not member.session.is_overdue(now, dispatcher.settings.silence):
        raise RefusedError("conflict", f"{robot} is in service; halt it or switch it off first")
    dispatcher.work.by_hand.forget(robot)
    dispatcher.remove(member, now)


def direct(dispatcher: Dispatcher, request: DirectRobot) -> None:
    work, members = dispatcher.work, dispatcher.roster.members
    refuse_in_a_fixed_fleet(dispatcher)
    if (request.place is None) == (request.what == "send"):
        raise RefusedError("malformed", "give a place to send a robot, and for nothing else")
    if request.what == "resume":
        work.direct(Names.of("robot", {**members, **work.by_hand.given}).spell(request.robot), None)
        return
    member = members[Names.of("robot", members).spell(request.robot)]
    directive = Directive(request.what)
    if request.place is not None:
        place = dispatcher.warehouse.lookup.spell(request.place)
        _check_place(dispatcher, member, place)
        directive = Directive("send", place, work.alarm.is_on)
    elif request.what == "charge" and work.by_hand.kind(member.name) != "charge":
        _check_battery(dispatcher, member)
    work.direct(member.name, directive, member)


def refuse_in_a_fixed_fleet(dispatcher: Dispatcher) -> None:
    if dispatcher.settings.fixed_fleet:
        why = "under the paper's costs, robots serve their own stations only"
        raise RefusedError("conflict", why)


def _check_place(dispatcher: Dispatcher, member: Member, place: str) -> None:
    warehouse, work, name = dispatcher.warehouse, dispatcher.work, member.name
    node = warehouse.find_stored(place)
    for robot, directive in work.by_hand.given.items():
        other = dispatcher.roster.members.get(robot)
        is_held_there = directive.kind == "hold" and other and other.route[-1:] == [node]
        if robot != name and (is_held_there or directive.place == place):
            raise RefusedError("conflict", f"{robot} has {place} already: resume it first")
    if not member.route or member.route[-1] == node:
        return
    if member.profile and member.profile.is_declared:
        graph = graph_for(warehouse, member.profile)
        if node not in graph.served:
            raise RefusedError("conflict", f"{name} cannot stay at {place}: {graph.why_not(node)}")
    if work.routes.is_closed(node, name):
        raise RefusedError("conflict", f"{place} is closed")
    if math.isinf(work.routes.metres_to((node,), member.access)[member.route[-1]]):
        raise RefusedError("conflict", f"no open route leads {name} to {place}")


def _check_battery(dispatcher: Dispatcher, member: Member) -> None:
    batteries, name = dispatcher.work.charging.batteries, member.name
    if not dispatcher.book.abilities.chargers(member.vehicle):
        raise RefusedError("conflict", f"the site has no charger for {name}")
    if name not in batteries:
        raise RefusedError("conflict", f"{name} reports no charge")
    if batteries[name].is_full:
        raise RefusedError("conflict", f"the battery of {name} is full")
