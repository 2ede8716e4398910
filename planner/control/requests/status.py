"""What the fleet is doing, for people to read."""

from itertools import islice

import numpy as np

from msgs.operating import DeviceStatus, Figures, RobotState, RobotStatus, Status
from planner.control.dispatcher import Dispatcher
from planner.control.roster import Member, fleet_order
from planner.control.space.grants import Device
from planner.solver import NO_GOAL

MAX_HELD_TASKS = 100  # in a status


def describe_status(dispatcher: Dispatcher, now: float) -> Status:
    members = dispatcher.roster.members
    return Status(
        run=dispatcher.run,
        clock=dispatcher.settings.clock,
        step=dispatcher.clock.step(now),
        step_seconds=dispatcher.step_seconds,
        paused=dispatcher.closures.paused,
        robots=[describe_robot(dispatcher, members[n]) for n in sorted(members, key=fleet_order)],
        closures=list(dispatcher.closures.in_force),
        figures=describe_figures(dispatcher),
        devices=tuple(map(_describe_device, dispatcher.clock.grants.devices.values())),
        held_tasks=dict(islice(dispatcher.book.held(), MAX_HELD_TASKS)),
    )


def describe_figures(dispatcher: Dispatcher) -> Figures:
    history = dispatcher.clock.history
    lead_times = sorted(dispatcher.book.lead_times) or [0.0]
    return Figures(
        tasks=dict(dispatcher.book.counts),
        refused=dict(dispatcher.refused),
        moves=dispatcher.clock.moves,
        replans=history.replans,
        late_replans=history.late,
        replan_ms_median=1000 * history.solve_seconds.median,
        step_ms_median=1000 * history.seconds_between.median,
        nash_gap=history.nash_gaps.last,
        nash_gap_median=history.nash_gaps.median,
        charges=dispatcher.work.charging.charges,
        lead_seconds_mean=sum(lead_times) / len(lead_times),
        lead_seconds_95=lead_times[-1 - len(lead_times) // 20],
    )


def describe_robot(dispatcher: Dispatcher, member: Member) -> RobotStatus:
    names, paused = dispatcher.warehouse.names, dispatcher.closures.paused
    work = dispatcher.work
    goal, step = work.goals.goal_in_pause(member) if paused else (member.goal, member.step)
    state = _state(member, goal, paused)
    if state == "waiting" and dispatcher.settings.fixed_fleet and not paused:
        state = "moving"  # by its policy, with no release to wait for
    task = dispatcher.book.by_robot.get(member.name)
    waits = state in ("waiting", "stuck") and not (member.stalled or paused)
    blocker = _blocker(dispatcher, member) if waits else None
    report, levels = member.report, dispatcher.floor.levels
    is_troubled = state in ("lost", "stuck") or member.stray_at
    notes = (
        member.trouble() if is_troubled else "",
        report.note if report else "",
        work.disabled.get(member.name, ""),
        work.charging.notes.get(member.name, ""),
    )
    carries = bool(task and task.loaded)
    return RobotStatus(
        name=member.name,
        state=state,
        released=[names[node] for node in member.route],
        goal=None if goal == NO_GOAL else names[goal],
        task=task.id if task else None,
        loaded=report.loaded if report and report.loaded is not None else carries,
        waits_for=blocker.name
        if blocker
        else _awaited_device(dispatcher, member)
        if waits
        else None,
        delay=round(member.delay, 3),
        note="; ".join(filter(None, notes)),
        position=report.position if report else None,
        battery=report.battery if report else None,
        charging=bool(report and report.charging),
        enabled=member.name not in work.disabled,
        step=step.kind if step else None,
        level=levels[member.route[0]] if levels and member.route else None,
    )


def _describe_device(device: Device) -> DeviceStatus:
    state, (kind, name, *_) = device.state, device.resource
    is_open, level = (state.open, state.level) if state else (False, None)
    robot = device.grant.robot if device.grant else None
    return DeviceStatus(name, kind, device.condition, is_open, level, robot)


def _awaited_device(dispatcher: Dispatcher, member: Member) -> str | None:
    lane = (
        -1 if member.wanted is None else dispatcher.warehouse.lane(member.route[-1], member.wanted)
    )
    device = dispatcher.clock.grants.obstacle(member, lane)
    return device.resource.name if device else None


def _state(member: Member, goal: int, paused: bool) -> RobotState:
    if member.silent:
        return "silent"
    if member.stray_at:
        return "lost"
    if not member.route:
        return "joining"
    if member.halted:
        return "halted"
    if member.stalled:
        return "stuck"
    if len(member.route) > 1 or (member.moved and not paused):
        return "moving"
    if member.holding or (member.stop and member.stop.node == member.route[0]):
        return "handling"
    if goal in (NO_GOAL, member.route[0]):
        return "idle"
    return "stuck" if member.note else "waiting"


def _blocker(dispatcher: Dispatcher, member: Member) -> Member | None:
    """Who has the node that the plan wants or, if it plans to wait, the one toward the goal."""
    node, positions = member.route[0], dispatcher.warehouse.positions
    if member.wanted is not None and member.wanted != node:
        return dispatcher.clock.obstacle(member, member.wanted)
    lanes = dispatcher.warehouse.lanes
    heads = lanes.head[lanes.first[node] : lanes.first[node + 1]]
    nearest_first = np.argsort(np.linalg.norm(positions[heads] - positions[member.goal], axis=1))
    holders = (dispatcher.clock.obstacle(member, int(head)) for head in heads[nearest_first])
    return next((holder for holder in holders if holder and holder is not member), None)


def describe_misfits(dispatcher: Dispatcher) -> list[str]:
    """What the journal holds that the map no longer has. Ask before any robot has reported."""
    tasks, closures = dispatcher.book.misfits, dispatcher.closures.misfits
    places = (closure.node + f" to {closure.to}" * bool(closure.to) for closure in closures)
    return [
        *(f"Task {id!r} is held: the map no longer has {node}." for id, node in tasks.items()),
        *(f"The closure of {place} has no effect: the map no longer has it." for place in places),
        *(f"{m.name}: {m.note}." for m in dispatcher.roster.members.values() if m.note),
    ]
