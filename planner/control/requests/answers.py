"""Answer each request to the planner, or refuse it and count the refusal."""

import msgspec

from msgs import driving, events, operating, ordering, reloading, watching
from msgs.codec import FromOperator, ToPlanner
from msgs.devices import DeviceState
from msgs.errors import InputError, RefusedError
from msgs.fields import Message, Refusal
from planner.control.dispatcher import Dispatcher
from planner.control.requests import orders, robots
from planner.control.requests.notes import describe_tasks
from planner.control.requests.status import describe_status

PRUNED_AT_ONCE = 2000  # few enough to hold up no release


def answer(dispatcher: Dispatcher, request: ToPlanner, now: float) -> list[Message]:
    """The replies to a request. What they acknowledge is in the journal."""
    dispatcher.book.now = dispatcher.seconds(now)
    if isinstance(request, driving.Reports):
        return _take_reports(dispatcher, request.reports, now)
    try:
        if isinstance(request, driving.GetFloor):
            walls = dispatcher.walls if request.walls else None
            is_whole, digest = request.walls or request.holding_points, dispatcher.floor.digest
            floor = dispatcher.floor if is_whole else dispatcher.drawn_floor
            return [msgspec.structs.replace(floor, digest=digest, walls=walls)]
        if isinstance(request, driving.Hello):
            return [dispatcher.hello(request, now)]
        if isinstance(request, DeviceState):
            return [dispatcher.report_device(request, now)]
        with dispatcher.events.caused(*_cause(request)):
            reply = _carry_out(dispatcher, request, now)
    except InputError as error:
        return [refuse(dispatcher, RefusedError("unknown", str(error)))]
    except RefusedError as error:
        robot = request.robot if isinstance(request, driving.Hello | driving.Leave) else None
        return [refuse(dispatcher, error, robot)]
    dispatcher.commit()
    return [reply]


def refuse(
    dispatcher: Dispatcher,
    error: RefusedError,
    robot: str | None = None,
    session: str | None = None,
) -> Refusal:
    dispatcher.refused[error.code] += 1
    return Refusal(error.code, str(error), robot, session)


def _take_reports(
    dispatcher: Dispatcher, reports: list[driving.Report], now: float
) -> list[Message]:
    refusals: list[Message] = []
    for report in reports:
        try:
            dispatcher.report(report, now)
        except RefusedError as error:
            refusal = refuse(dispatcher, error, report.robot, report.session)
            if error.code != "replayed":  # an echo of the network, of which the robot knows nothing
                refusals.append(refusal)
    return refusals


def _cause(request: FromOperator | driving.Leave) -> tuple[str, str | None]:
    if isinstance(request, operating.Command):
        return request.by or "operator", request.reason
    return request.robot if isinstance(request, driving.Leave) else "planner", None


def _carry_out(
    dispatcher: Dispatcher, request: FromOperator | driving.Leave, now: float
) -> Message:
    book = dispatcher.book
    match request:
        case watching.GetStatus():
            return describe_status(dispatcher, now)
        case ordering.SubmitTasks(tasks, trial):
            return orders.submit_all(dispatcher, tasks, trial=trial)
        case (
            ordering.SubmitTask()
            | ordering.GetTask()
            | ordering.CancelTask()
            | ordering.AbortTask()
            | ordering.RedirectTask()
            | ordering.ChangeTask()
            | ordering.RetryTask()
        ):
            return describe_tasks(dispatcher, [orders.carry_out(dispatcher, request)])[0]
        case ordering.ListTasks(state, limit, before):
            return ordering.Tasks(describe_tasks(dispatcher, book.newest(state, limit, before)))
        case ordering.PruneTasks(older_than):
            cut = book.time_of_day - older_than
            return ordering.Pruned(*(log.prune(cut, PRUNED_AT_ONCE) for log in (book, book.events)))
        case events.ListEvents():
            return book.events.read(request)
        case reloading.Reload():
            raise RefusedError("conflict", "only a planner that runs in real time can reload")
        case operating.BackUp(label):
            dispatcher.commit()
            return operating.BackedUp(str(dispatcher.journal.back_up(label)))
        case operating.SetEnabled(robot, enabled):
            robots.set_enabled(dispatcher, robot, enabled)
        case operating.SetClosure(closure, closed):
            dispatcher.set_closure(closure, closed)
        case operating.SetPaused(paused):
            dispatcher.pause(paused)
        case operating.SetAlarm(on):
            robots.refuse_in_a_fixed_fleet(dispatcher)
            dispatcher.work.alarm.set(on, now)
        case operating.DirectRobot():
            robots.direct(dispatcher, request)
        case operating.RemoveRobot(robot):
            robots.remove(dispatcher, robot, now)
        case driving.Leave(robot, session):
            dispatcher.remove(dispatcher.roster.identify(robot, session), now)
    return operating.Done()
