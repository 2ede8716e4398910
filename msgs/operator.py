"""Ask a running planner for things, and listen to what it publishes."""

import copy
import secrets
import time
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Self, TypeVar

import zmq
from msgspec import UNSET, UnsetType
from msgspec.structs import replace

from msgs import operating, ordering, watching
from msgs.codec import FromPlanner, checked, decode_answer, encode
from msgs.devices import DeviceRequest, DeviceState
from msgs.driving import Floor, GetFloor
from msgs.errors import NoAnswerError, RefusedError, WardropError
from msgs.events import MAX_EVENTS, Event, Events, ListEvents
from msgs.fields import Handling, Message, Metadata, Parameters, Refusal
from msgs.keys import Credentials, operator_credentials
from msgs.operating import Closure, Command, Done
from msgs.ordering import Step, Task, Tasks, TaskState
from msgs.reloading import Reload, Reloading
from msgs.sockets import DEFAULT_ADDRESS, Address, Socket, connect
from msgs.watching import Status

RESEND_SECONDS = 1.0
RELOAD_POLL_SECONDS = 0.2

Answer = TypeVar("Answer", bound=Message)


def ask(
    address: Address,
    credentials: Credentials | None,
    request: Message,
    answer: type[Answer],
    timeout: float,
) -> Answer:
    """Send a request until it is answered. Every request is safe to repeat."""
    payload = encode(checked(request))
    deadline = time.monotonic() + timeout
    with connect(zmq.DEALER, address.requests, credentials, sndhwm=1) as socket:
        while (left := deadline - time.monotonic()) > 0:
            if socket.poll(0, zmq.POLLOUT):
                socket.send(payload)
            if socket.poll(int(1000 * min(left, RESEND_SECONDS))):
                reply = decode_answer(socket.recv())
                if isinstance(reply, Refusal):
                    raise RefusedError(reply.code, reply.reason)
                if not isinstance(reply, answer):
                    raise WardropError(f"{address} does not answer as a planner does")
                return reply
    raise NoAnswerError(
        f"no answer from a planner at {address} in {timeout:g} s: is it running, with these keys?"
    )


class Operator:
    """A client for a warehouse system or a person. Any thread may call it.

    A call returns once the planner has journalled it. It raises `RefusedError` if the planner
    declines, and `NoAnswerError` after `timeout` seconds, when it is safe to call again.
    Events record the name `by`, and the `reason` of each call that changes something.
    """

    def __init__(
        self,
        planner: str = DEFAULT_ADDRESS,
        *,
        keys: str | PathLike[str] | None = None,
        timeout: float = 5.0,
        by: str | None = None,
    ) -> None:
        self._address = Address.parse(planner)
        self._credentials = operator_credentials(Path(keys)) if keys else None
        self._timeout, self._by = timeout, by

    def acting_for(self, by: str | None) -> Self:
        """The same client under another name, for a program that serves several people."""
        other = copy.copy(self)
        other._by = by
        return other

    def submit(
        self,
        id: str,
        pick: str | None = None,
        drop: str | None = None,
        *,
        priority: int = 0,
        robot: str | None = None,
        parameters: dict[Handling, Parameters] | None = None,
        steps: Sequence[Step] = (),
        vehicle: str | None = None,
        not_before: float | None = None,
        due: float | None = None,
        after: Sequence[str] = (),
        metadata: Metadata | None = None,
        reason: str | None = None,
    ) -> Task:
        """Have a package carried from one node to another, or `steps` done. One id is one task.

        `parameters` go to the robot, as in {"pick": {"loadType": "EPAL"}, "drop": {"height": 1.2}}.
        `not_before` and `due` are times as `time.time` gives them. `after` has the ids of tasks
        that must be done first. `metadata` comes back in the task's events.
        """
        wishes = priority, robot, parameters or {}, list(steps), vehicle, not_before
        first = [after] if isinstance(after, str) else list(after)
        request = ordering.SubmitTask(id, pick, drop, *wishes, metadata or {}, due, first)
        return self._order(request, reason, Task)

    def relay_tasks(self, batch: ordering.SubmitTasks) -> ordering.Submitted:
        """Submit a part of a task list."""
        return self._order(batch, batch.reason, ordering.Submitted)

    def change(
        self,
        id: str,
        *,
        priority: int | None = None,
        due: float | UnsetType | None = UNSET,
        reason: str | None = None,
    ) -> Task:
        """Give an open task another priority or due time. `due=None` takes that away."""
        return self._order(ordering.ChangeTask(id, priority, due), reason, Task)

    def retry(self, id: str, *, reason: str | None = None) -> Task:
        """Let a failed task wait for a robot again, or one that is held up go on regardless."""
        return self._order(ordering.RetryTask(id), reason, Task)

    def task(self, id: str) -> Task:
        return self._ask(ordering.GetTask(id), Task)

    def tasks(
        self, state: TaskState | None = None, *, limit: int = 100, before: str | None = None
    ) -> list[Task]:
        """The newest tasks first. To read on, give the last one's id as `before`."""
        return self._ask(ordering.ListTasks(state, limit, before), Tasks).tasks

    def cancel(self, id: str, *, reason: str | None = None) -> Task:
        return self._order(ordering.CancelTask(id), reason, Task)

    def abort(self, id: str, *, reason: str | None = None) -> Task:
        """End a task however far it has come. A robot that may be left with a load is disabled."""
        return self._order(ordering.AbortTask(id), reason, Task)

    def redirect(self, id: str, drop: str, *, reason: str | None = None) -> Task:
        """Make a task's next drop at another node."""
        return self._order(ordering.RedirectTask(id, drop), reason, Task)

    def prune(self, older_than: float, *, reason: str | None = None) -> int:
        """Forget the tasks that ended over so many seconds ago, and the events as old.

        Returns the number of tasks.
        """
        total = 0
        while True:
            pruned = self._order(ordering.PruneTasks(older_than), reason, ordering.Pruned)
            if not (pruned.tasks or pruned.events):
                return total
            total += pruned.tasks

    def backup(self, label: str | None = None) -> str:
        """Have the journal copied to a file beside it, and return that file's path."""
        label = time.strftime("%Y%m%d-%H%M%S") if label is None else label
        return self._ask(operating.BackUp(label), operating.BackedUp).file

    def reload(
        self,
        *,
        check: bool = False,
        reason: str | None = None,
        on_progress: Callable[[Reloading], object] | None = None,
    ) -> Reloading:
        """Have the launch file and the map read again, and wait until they are in use.

        The answer has the `changes` and any `warnings`. With `check` it changes nothing.
        """
        request, last = Reload(secrets.token_hex(8), check), None
        while (progress := self._order(request, reason, Reloading)).state != "done":
            if on_progress and progress != last:
                on_progress(last := progress)
            time.sleep(RELOAD_POLL_SECONDS)
        return progress

    def disable(self, robot: str, *, reason: str | None = None) -> None:
        """Take a robot out of service. It finishes what it has begun, and parks."""
        self._order(operating.SetEnabled(robot, False), reason, Done)

    def enable(self, robot: str, *, reason: str | None = None) -> None:
        self._order(operating.SetEnabled(robot, True), reason, Done)

    def close(
        self,
        node: str,
        to: str | None = None,
        *,
        robot: str | None = None,
        reason: str | None = None,
    ) -> None:
        """Close a node, or the lanes between two, to all robots or to one."""
        self._order(operating.SetClosure(Closure(node, to, robot), closed=True), reason, Done)

    def reopen(
        self,
        node: str,
        to: str | None = None,
        *,
        robot: str | None = None,
        reason: str | None = None,
    ) -> None:
        self._order(operating.SetClosure(Closure(node, to, robot), closed=False), reason, Done)

    def pause(self, *, reason: str | None = None) -> None:
        """Release nothing more. Robots stop at the end of what they have."""
        self._order(operating.SetPaused(True), reason, Done)

    def resume(self, robot: str | None = None, *, reason: str | None = None) -> None:
        """Let a paused fleet go on, or one robot that was sent, held or told to charge."""
        one = robot is not None and operating.DirectRobot(robot, "resume")
        self._order(one or operating.SetPaused(False), reason, Done)

    def alarm(self, on: bool, *, reason: str | None = None) -> None:
        """Have the robots get clear and wait, or let work go on. It is no safety function."""
        self._order(operating.SetAlarm(on), reason, Done)

    def send(self, robot: str, place: str, *, reason: str | None = None) -> None:
        """Send a robot to a place, where it is held until it is told to `resume`."""
        self._order(operating.DirectRobot(robot, "send", place), reason, Done)

    def hold(self, robot: str, *, reason: str | None = None) -> None:
        """Keep a robot at the end of its release until it is told to `resume`."""
        self._order(operating.DirectRobot(robot, "hold"), reason, Done)

    def charge(self, robot: str, *, reason: str | None = None) -> None:
        """Have a robot charge now, and work again once it is full."""
        self._order(operating.DirectRobot(robot, "charge"), reason, Done)

    def remove(self, robot: str, *, reason: str | None = None) -> None:
        """Free the space of a robot that is out of service and has been taken off the floor."""
        self._order(operating.RemoveRobot(robot), reason, Done)

    def relay(self, state: DeviceState) -> DeviceRequest:
        """Speak for a door or a lift."""
        return self._ask(state, DeviceRequest)

    def status(self) -> Status:
        return self._ask(watching.GetStatus(), Status)

    def events(
        self,
        after: int | None = 0,
        *,
        limit: int | None = None,
        before: int | None = None,
        task: str | None = None,
        robot: str | None = None,
    ) -> list[Event]:
        """The events whose `seq` lies between `after` and `before`, the oldest first.

        It is refused if some of them have been pruned. With `after=None` it reads back from the
        newest as far as `limit`, or as far as they are kept.
        """
        found: list[Event] = []
        while True:
            most = MAX_EVENTS if limit is None else min(MAX_EVENTS, limit - len(found))
            page = self._ask(ListEvents(after, most, before, task, robot), Events)
            found = page.events + found if after is None else found + page.events
            if not page.more or len(found) == limit:
                return found
            after, before = (None, found[0].seq) if after is None else (found[-1].seq, before)

    def floor(self, *, walls: bool = False) -> Floor:
        return self._ask(GetFloor(walls, holding_points=True), Floor)

    def subscribe(self, *topics: str) -> "Subscription":
        """Listen to the topics that start so: "status/", "traffic/", "robot/NAME/"."""
        return Subscription(connect(zmq.SUB, self._address.topics, self._credentials), topics)

    def _order(self, command: Command, reason: str | None, answer: type[Answer]) -> Answer:
        return self._ask(replace(command, by=self._by, reason=reason), answer)

    def _ask(self, request: Message, answer: type[Answer]) -> Answer:
        return ask(self._address, self._credentials, request, answer, self._timeout)


class Subscription:
    """Published messages, for one thread to read."""

    def __init__(self, socket: Socket, topics: tuple[str, ...]) -> None:
        self._socket = socket
        for topic in topics:
            socket.subscribe(topic)

    def receive(self, timeout: float) -> FromPlanner | None:
        """The next message, or None after `timeout` seconds."""
        if not self._socket.poll(int(1000 * timeout)):
            return None
        return decode_answer(self._socket.recv_multipart()[-1])

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._socket.close()
