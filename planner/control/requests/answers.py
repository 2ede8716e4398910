"""Answer each request to the planner, or refuse it and count the refusal."""

from msgs import driving, operating
from msgs.codec import FromOperator, ToPlanner
from msgs.errors import InputError, RefusedError
from msgs.fields import Message, Refusal
from planner.control.dispatcher import Dispatcher
from planner.control.requests.status import describe_status
from planner.tasks.book import Stops, Task
from planner.tasks.demand import ID_PREFIX


def answer(dispatcher: Dispatcher, request: ToPlanner, now: float) -> list[Message]:
    """The replies to a request. What they acknowledge is in the journal."""
    if isinstance(request, driving.Reports):
        return _take_reports(dispatcher, request.reports, now)
    try:
        if isinstance(request, driving.GetFloor):
            return [dispatcher.floor]
        if isinstance(request, driving.Hello):
            return [dispatcher.hello(request, now)]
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


def _carry_out(
    dispatcher: Dispatcher, request: FromOperator | driving.Leave, now: float
) -> Message:
    match request:
        case operating.GetStatus():
            return describe_status(dispatcher, now)
        case operating.SubmitTask():
            return _submit(dispatcher, request, now).described()
        case operating.GetTask(id):
            return dispatcher.book.get(id).described()
        case operating.CancelTask(id):
            return dispatcher.book.cancel(id).described()
        case operating.ListTasks(state, limit):
            return operating.Tasks([t.described() for t in dispatcher.book.newest(state, limit)])
        case operating.SetClosure(closure, closed):
            dispatcher.closures.set(closure, closed)
            dispatcher.note_floor_change()
        case operating.SetPaused(paused):
            dispatcher.pause(paused)
        case operating.RemoveRobot(robot):
            _remove(dispatcher, robot, now)
        case driving.Leave(robot, session):
            dispatcher.remove(dispatcher.roster.identify(robot, session), now)
    return operating.Done()


def _submit(dispatcher: Dispatcher, request: operating.SubmitTask, now: float) -> Task:
    if dispatcher.settings.fixed_fleet:
        raise RefusedError(
            "conflict", "under the paper's costs, robots serve their own stations only"
        )
    if request.id.startswith(ID_PREFIX):
        raise RefusedError("conflict", f"ids that start with {ID_PREFIX!r} are for simulated tasks")
    stops: Stops = [("pick", request.pick), ("drop", request.drop)]
    for _, node in stops:
        dispatcher.warehouse.find(node)
    submitted = dispatcher.clock.seconds(now)
    task = Task(request.id, stops, request.priority, request.robot, submitted)
    task.parameters = request.parameters
    return dispatcher.book.submit(task)


def _remove(dispatcher: Dispatcher, robot: str, now: float) -> None:
    member = dispatcher.roster.members.get(robot)
    if member is None:
        raise RefusedError("unknown", f"there is no robot {robot!r}")
    if member.in_service and not dispatcher.roster.is_silent(member, now):
        raise RefusedError("conflict", f"{robot} is in service; halt it or switch it off first")
    dispatcher.remove(member, now)
