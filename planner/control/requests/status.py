"""What the fleet is doing, for people to read."""

import math

import numpy as np

from msgs.watching import Alarm, DeviceStatus, Figures, RobotState, RobotStatus, Status, Traffic
from planner.control.dispatcher import Dispatcher
from planner.control.member import Member
from planner.control.requests.delays import describe_lanes, describe_robots
from planner.control.requests.holds import Holds
from planner.control.roster import fleet_order
from planner.control.space.grants import Device
from planner.solver import NO_GOAL
from planner.tasks.steps import Stay


def describe_status(dispatcher: Dispatcher, now: float) -> Status:
    members, holds = dispatcher.roster.members, Holds(dispatcher)
    held, names = holds.all(), sorted(members, key=fleet_order)
    return Status(
        run=dispatcher.run,
        clock=dispatcher.settings.clock,
        step=dispatcher.step(now),
        step_seconds=dispatcher.step_seconds,
        paused=dispatcher.closures.paused,
        robots=[describe_robot(dispatcher, members[name], holds) for name in names],
        closures=list(dispatcher.closures.in_force),
        figures=describe_figures(dispatcher),
        devices=tuple(map(_describe_device, dispatcher.devices())),
        held_tasks={hold.task: why for hold, why in held},
        log=dispatcher.events.extent,
        holds=tuple(hold for hold, _ in held),
        unkept=dispatcher.unkept,
        alarm=_describe_alarm(dispatcher, [members[name] for name in names], now),
    )


def describe_traffic(dispatcher: Dispatcher) -> Traffic:
    congestion, flow = (part.astype("<f4").tobytes() for part in dispatcher.traffic())
    if not (delays := dispatcher.delays()):
        return Traffic(congestion, flow)
    robots = describe_robots(dispatcher.roster.members.values())
    return Traffic(congestion, flow, describe_lanes(delays), robots)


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
        late_tasks=len(dispatcher.book.late),
        done_late=dispatcher.book.done_late,
    )


def describe_robot(
    dispatcher: Dispatcher, member: Member, holds: Holds | None = None
) -> RobotStatus:
    holds = holds or Holds(dispatcher)
    names, paused = dispatcher.warehouse.names, dispatcher.closures.paused
    work, own = dispatcher.work, member.assignment
    goal, step = work.goals.goal_in_pause(member) if paused else (own.goal, own.task_step)
    state = robot_state(member, goal, paused)
    if state == "waiting" and dispatcher.settings.fixed_fleet and not paused:
        state = "moving"  # by its policy, with no release to wait for
    task = dispatcher.book.by_robot.get(member.name)
    waits = state in ("waiting", "stuck") and not (member.course.stalled or paused)
    report, levels = member.session.report, dispatcher.floor.levels
    is_troubled = (
        state in ("lost", "stuck") or member.reservation.stray_at or member.reservation.oversize
    )
    hangs, blocker, seconds = holds.hangs(member), holds.blocker(member), holds.stop_seconds(member)
    has_stray_load = work.loads.said.get(member.name, False) and not (task or own.stop)
    quiet = dispatcher.book.now - member.session.heard_at
    notes = (
        str(member.holdup or "") if is_troubled else "",
        f"{blocker} is {holds.why_fixed(blocker)} and in its way" if blocker else "",
        _on_directive(dispatcher, member.name),
        f"it has not finished its stop in {seconds:.0f} s" if hangs else "",
        report.note if report else "",
        _on_load(dispatcher, member, has_stray_load),
        work.disabled.get(member.name, ""),
        f"it finishes task {task.id!r} first" if task and member.name in work.disabled else "",
        work.charging.notes.get(member.name, ""),
    )
    return RobotStatus(
        name=member.name,
        state=state,
        released=[names[node] for node in member.route],
        goal=None if goal == NO_GOAL else names[goal],
        task=task.id if task else None,
        loaded=report.loaded if report and report.loaded is not None else member.loaded,
        waits_for=_blocker(dispatcher, member) if waits else None,
        delay=round(member.session.delay, 3),
        note="; ".join(filter(None, notes)),
        position=report.position if report else None,
        battery=report.battery if report else None,
        charging=bool(report and report.charging),
        enabled=member.name not in work.disabled,
        step=step.kind if step else None,
        level=levels[member.route[0]] if levels and member.route else None,
        stop_seconds=seconds,
        hangs=hangs,
        silent_seconds=quiet if state == "silent" and math.isfinite(quiet) else None,
        blocked_by=blocker,
        must_unload=has_stray_load or work.was_left_loaded(member.name),
        vehicle=member.vehicle,
        cannot_charge=work.charging.fails(member.name),
        by_hand=work.by_hand.kind(member.name),
    )


def _on_directive(dispatcher: Dispatcher, robot: str) -> str:
    if not (directive := dispatcher.work.by_hand.given.get(robot)):
        return ""
    if directive.place:
        return f"an operator has sent it to {dispatcher.book.place_of(Stay(directive.place))}"
    return "an operator " + ("holds it" if directive.kind == "hold" else "has told it to charge")


def _describe_alarm(dispatcher: Dispatcher, members: list[Member], now: float) -> Alarm:
    alarm = dispatcher.work.alarm
    devices = {name: alarm.condition(name, now) for name in alarm.devices}
    if not (raised := alarm.raised):
        return Alarm(devices=devices)
    not_clear = dispatcher.work.clearing.not_clear(members, dispatcher.closures.paused)
    return Alarm(True, raised.since, raised.by, raised.reason, not_clear, devices)


def _on_load(dispatcher: Dispatcher, member: Member, has_stray_load: bool) -> str:
    book, work = dispatcher.book, dispatcher.work
    if has_stray_load and not work.was_left_loaded(member.name):
        return "it reports a load, so it is sent to no pick: take that off, or give it a drop"
    task = book.by_robot.get(member.name)
    if task and work.loads.holds_up(member.name, task, book.now):
        is_pick = task.step.load > 0
        return "it reports a load, so it cannot pick" if is_pick else "it reports no load to drop"
    return ""


def _describe_device(device: Device) -> DeviceStatus:
    state, (kind, name, *_) = device.state, device.resource
    is_open, level = (state.open, state.level) if state else (False, None)
    robot = device.grant.robot if device.grant else None
    return DeviceStatus(name, kind, device.condition, is_open, level, robot)


def robot_state(member: Member, goal: int, paused: bool) -> RobotState:
    if member.session.silent:
        return "silent"
    if member.reservation.stray_at:
        return "lost"
    if not member.route:
        return "joining"
    if member.session.halted or member.reservation.oversize:
        return "halted"
    if member.course.stalled:
        return "stuck"
    if len(member.route) > 1 or (member.course.moved and not paused):
        return "moving"
    stop = member.assignment.stop
    if member.holding and isinstance(member.assignment.task_step, Stay):
        return "idle"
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
