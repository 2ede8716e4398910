"""Ask a running planner for things, and listen to what it publishes."""

import time
from os import PathLike
from pathlib import Path
from typing import Self, TypeVar

import zmq

from msgs import operating
from msgs.codec import FromPlanner, checked, decode_answer, encode
from msgs.driving import Floor, GetFloor
from msgs.errors import NoAnswerError, RefusedError, WardropError
from msgs.fields import Handling, Message, Parameters, Refusal
from msgs.keys import Credentials, operator_credentials
from msgs.operating import Closure, Done, Status, Task, Tasks, TaskState
from msgs.sockets import DEFAULT_ADDRESS, Address, Socket, connect

RESEND_SECONDS = 1.0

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
    """

    def __init__(
        self,
        planner: str = DEFAULT_ADDRESS,
        *,
        keys: str | PathLike[str] | None = None,
        timeout: float = 5.0,
    ) -> None:
        self._address = Address.parse(planner)
        self._credentials = operator_credentials(Path(keys)) if keys else None
        self._timeout = timeout

    def submit(
        self,
        id: str,
        pick: str,
        drop: str,
        *,
        priority: int = 0,
        robot: str | None = None,
        parameters: dict[Handling, Parameters] | None = None,
    ) -> Task:
        """Have a package carried from one node to another. The same id twice is one task.

        `parameters` go to the robot, as in {"pick": {"loadType": "EPAL"}, "drop": {"height": 1.2}}.
        """
        request = operating.SubmitTask(id, pick, drop, priority, robot, parameters or {})
        return self._ask(request, Task)

    def task(self, id: str) -> Task:
        return self._ask(operating.GetTask(id), Task)

    def tasks(self, state: TaskState | None = None, *, limit: int = 100) -> list[Task]:
        """The newest tasks first."""
        return self._ask(operating.ListTasks(state, limit), Tasks).tasks

    def cancel(self, id: str) -> Task:
        return self._ask(operating.CancelTask(id), Task)

    def close(self, node: str, to: str | None = None, *, robot: str | None = None) -> None:
        """Close a node, or the lanes between two, to all robots or to one."""
        self._ask(operating.SetClosure(Closure(node, to, robot), closed=True), Done)

    def reopen(self, node: str, to: str | None = None, *, robot: str | None = None) -> None:
        self._ask(operating.SetClosure(Closure(node, to, robot), closed=False), Done)

    def pause(self) -> None:
        """Release nothing more. Robots stop at the end of what they have."""
        self._ask(operating.SetPaused(True), Done)

    def resume(self) -> None:
        self._ask(operating.SetPaused(False), Done)

    def remove(self, robot: str) -> None:
        """Free the space of a robot that is out of service and has been taken off the floor."""
        self._ask(operating.RemoveRobot(robot), Done)

    def status(self) -> Status:
        return self._ask(operating.GetStatus(), Status)

    def floor(self) -> Floor:
        return self._ask(GetFloor(), Floor)

    def subscribe(self, *topics: str) -> "Subscription":
        """Listen to the topics that start so: "status/", "traffic/", "robot/NAME/"."""
        return Subscription(connect(zmq.SUB, self._address.topics, self._credentials), topics)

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
