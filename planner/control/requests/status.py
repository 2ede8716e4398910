"""What the fleet is doing, for people to read."""

from itertools import islice

import numpy as np

from msgs.operating import DeviceStatus, Figures, RobotState, RobotStatus, Status, Traffic
from planner.control.dispatcher import Dispatcher
from planner.control.member import Member
from planner.control.roster import fleet_order
from planner.control.space.grants import Device
from planner.solver import NO_GOAL

MAX_HELD_TASKS = 100  # in a status


def describe_status(dispatcher: Dispatcher, now: float) -> Status:
    members = dispatcher.roster.members
    return Status(
        run=dispatcher.run,
        clock=dispatcher.settings.clock,
        step=dispatcher.step(now),
        step_seconds=dispatcher.step_seconds,
        paused=dispatcher.closures.paused,
        robots=[describe_robot(dispatcher, members[n]) for n in sorted(members, key=fleet_order)],
        closures=list(dispatcher.closures.in_force),
        figures=describe_figures(dispatcher),
        devices=tuple(map(_describe_device, dispatcher.devices())),
        held_tasks=dict(islice(dispatcher.book.held(), MAX_HELD_TASKS)),
        log=dispatcher.events.extent,
    )


def describe_traffic(dispatcher: Dispatcher) -> Traffic:
    return Traffic(*(part.astype("<f4").tobytes() for part in dispatcher.traffic()))


def describe_figures(dispatcher: Dispatcher) -> Figures:
    history = dispatcher.history
    lead_times = sorted(dispatcher.book.lead_times) or [0.0]
    return Figures(
        tasks=dict(dispatcher.book.counts),
        refused=dict(dispatcher.refused),
        moves=history.moves,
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
    work, own = dispatcher.work, member.assignment
    goal, step = work.goals.goal_in_pause(member) if paused else (own.goal, own.task_step)
    state = _state(member, goal, paused)
    if state == "waiting" and dispatcher.settings.fixed_fleet and not paused:
        state = "moving"  # by its policy, with no release to wait for
    task = dispatcher.book.by_robot.get(member.name)
    waits = state in ("waiting", "stuck") and not (member.course.stalled or paused)
    report, levels = member.session.report, dispatcher.floor.levels
    is_troubled = state in ("lost", "stuck") or member.reservation.stray_at
    notes = (
        str(member.holdup or "") if is_troubled else "",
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
        waits_for=_blocker(dispatcher, member) if waits else None,
        delay=round(member.session.delay, 3),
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


def _state(member: Member, goal: int, paused: bool) -> RobotState:
    if member.session.silent:
        return "silent"
    if member.reservation.stray_at:
        return "lost"
    if not member.route:
        return "joining"
    if member.session.halted:
        return "halted"
    if member.course.stalled:
        return "stuck"
    if len(member.route) > 1 or (member.course.moved and not paused):
        return "moving"
    stop = member.assignment.stop
    if member.holding or (stop and stop.node == member.route[0]):
        return "handling"
    if goal in (NO_GOAL, member.route[0]):
        return "idle"
    return "stuck" if member.holdup else "waiting"


def _blocker(dispatcher: Dispatcher, member: Member) -> str | None:
    """Who has the node that the plan wants or, if it plans to wait, the one toward the goal."""
    node, wanted, positions = member.route[0], member.course.wanted, dispatcher.warehouse.positions
    if wanted is not None and wanted != node:
        return dispatcher.obstacle(member, wanted)
    lanes, goal = dispatcher.warehouse.lanes, positions[member.assignment.goal]
    heads = lanes.head[lanes.first[node] : lanes.first[node + 1]]
    nearest_first = heads[np.argsort(np.linalg.norm(positions[heads] - goal, axis=1))].tolist()
    holders = (dispatcher.obstacle(member, head) for head in nearest_first)
    return next((holder for holder in holders if holder not in (None, member.name)), None)


def describe_misfits(dispatcher: Dispatcher) -> list[str]:
    """What the journal holds that the map no longer has. Ask before any robot has reported."""
    tasks, closures = dispatcher.book.misfits, dispatcher.closures.misfits
    places = (closure.node + f" to {closure.to}" * bool(closure.to) for closure in closures)
    return [
        *(f"Task {id!r} is held: the map no longer has {node}." for id, node in tasks.items()),
        *(f"The closure of {place} has no effect: the map no longer has it." for place in places),
        *(f"{m.name}: {m.holdup}." for m in dispatcher.roster.members.values() if m.holdup),
    ]
