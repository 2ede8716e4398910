"""What operators ask about tasks."""

from collections.abc import Sequence

from msgspec import UNSET

from msgs import ordering
from msgs.errors import InputError, RefusedError
from msgs.ordering import SubmitTask
from planner.control.dispatcher import Dispatcher
from planner.control.requests.robots import refuse_in_a_fixed_fleet
from planner.control.work import UNLOAD
from planner.solver import NO_GOAL
from planner.tasks.assignment import NO_CHARGE
from planner.tasks.demand import ID_PREFIX
from planner.tasks.steps import Step, Visit
from planner.tasks.task import Task

AboutATask = (
    SubmitTask
    | ordering.GetTask
    | ordering.CancelTask
    | ordering.AbortTask
    | ordering.RedirectTask
    | ordering.ChangeTask
    | ordering.RetryTask
)


def carry_out(dispatcher: Dispatcher, request: AboutATask) -> Task:
    book, work, forecast = dispatcher.book, dispatcher.work, dispatcher.work.forecast
    if isinstance(request, SubmitTask):
        task, is_new = _check(dispatcher, request)
        if is_new:
            book.add(task)
            forecast.note_order(task, lambda: work.prospects.of(dispatcher.roster.members.values()))
        return task
    task = book.get(request.id)
    if not isinstance(request, ordering.GetTask):
        forecast.note_change(task)
    match request:
        case ordering.CancelTask(id):
            return book.cancel(id)
        case ordering.AbortTask():
            _abort(dispatcher, task)
        case ordering.RedirectTask(_, drop):
            _redirect(dispatcher, task, drop)
        case ordering.ChangeTask(_, priority, due):
            priority = task.priority if priority is None else priority
            book.change(task, priority, task.due if due is UNSET else due)
        case ordering.RetryTask():
            _retry(dispatcher, task)
    return task


def submit_all(
    dispatcher: Dispatcher, requests: Sequence[SubmitTask], *, trial: bool
) -> ordering.Submitted:
    answer = ordering.Submitted([], {})
    for request in requests:
        try:
            task, is_new = _check(dispatcher, request)
            if is_new and not trial:
                dispatcher.book.add(task)
            answer.new += [task.id] * is_new
        except (InputError, RefusedError) as error:
            answer.refused[request.id] = str(error)
            if not trial:
                break
    return answer


def _check(dispatcher: Dispatcher, request: SubmitTask) -> tuple[Task, bool]:
    """The task that is asked for, and whether it is new."""
    book, settings = dispatcher.book, dispatcher.settings
    refuse_in_a_fixed_fleet(dispatcher)
    if request.id.startswith(ID_PREFIX):
        raise RefusedError("conflict", f"ids that start with {ID_PREFIX!r} are for simulated tasks")
    task = Task.ordered_by(request, book.time_of_day)
    if known := book.known_as(task):
        return known, False
    if task.id in task.after:
        raise RefusedError("conflict", f"task {task.id!r} cannot come after itself")
    if task.due is not None and task.due < (task.not_before or 0):
        raise RefusedError("conflict", f"task {task.id!r} is due before it may start")
    declared = [vehicle.name for vehicle in settings.vehicles]
    if task.vehicle and task.vehicle not in declared:
        joined = {member.vehicle for member in dispatcher.roster.members.values() if member.vehicle}
        book.abilities.check_type(task.vehicle, declared, joined)
    _check_steps(dispatcher, task.steps, task.vehicle)
    return task, True


def _check_steps(dispatcher: Dispatcher, steps: Sequence[Step], vehicle: str | None) -> None:
    placed = ((dispatcher.book.node_of(step), step) for step in steps)
    dispatcher.book.abilities.check_steps([each for each in placed if each[0] != NO_GOAL], vehicle)


def _abort(dispatcher: Dispatcher, task: Task) -> None:
    work = dispatcher.work
    if work.book.abort(task, work.loads.said.get(task.robot or "")) and task.robot:
        work.disable(task.robot, UNLOAD.format(task.id))


def _redirect(dispatcher: Dispatcher, task: Task, drop: str) -> None:
    _, steps = task.redirected(dispatcher.warehouse.lookup.spell(drop))
    # The robot was at its last step or is beyond it, so it can get no further than from there.
    last = [Visit(step.node) for step in steps[: task.steps_done][-1:]]
    vehicle = task.vehicle if task.movable else task.carrier or task.vehicle
    _check_steps(dispatcher, [*last, *steps[task.steps_done :]], vehicle)
    dispatcher.book.redirect(task, drop)


def _retry(dispatcher: Dispatcher, task: Task) -> None:
    book, work = dispatcher.book, dispatcher.work
    if task.state == "failed":
        book.retry(task)
    elif task.is_open and task.robot and work.loads.objects(task.robot, task):
        book.insist(task, f"whatever {task.robot} says of its load")
    elif task.is_open and book.until_retry(task):
        book.insist(task, "at once")
    elif work.assigner.why_waiting(task) == NO_CHARGE:
        book.insist(task, "whatever the charge")
    elif not task.retries or task.state == "cancelled":  # or else this is the same request again
        raise RefusedError("conflict", f"task {task.id!r} is {task.state}: nothing to retry")
