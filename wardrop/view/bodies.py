"""The JSON bodies that the HTTP API takes, and those of its answers that are no messages."""

from collections.abc import Callable
from typing import Annotated

from msgspec import UNSET, Meta, Struct, UnsetType

from msgs.devices import DeviceState
from msgs.fields import Handling, Metadata, Name, Parameters, Seconds, TaskId, Text
from msgs.ordering import MAX_AFTER, Priority, Step


class NewStep(Step, forbid_unknown_fields=True):
    """A "pick", "drop" or "visit", a "wait" for `seconds`, or an "action" with a `name`."""


class Change(Struct, kw_only=True, forbid_unknown_fields=True):
    """`reason` is kept in the events of the change."""

    reason: Text | None = None


class NewTask(Change):
    """A package to carry from the node `pick` to the node `drop`, or else `steps` to do."""

    id: TaskId
    pick: Text | None = None
    drop: Text | None = None
    priority: Priority = 0
    robot: Name | None = None
    parameters: dict[Handling, Parameters] = {}
    steps: list[NewStep] = []
    vehicle: Text | None = None
    not_before: Seconds | None = None
    metadata: Metadata = {}
    due: Seconds | None = None
    after: Annotated[list[TaskId], Meta(max_length=MAX_AFTER)] = []

    def __post_init__(self) -> None:
        if not self.steps and None in (self.pick, self.drop):
            raise ValueError("give pick and drop, or steps")


class TaskChange(Change):
    """What is left out stays as it is. A `due` of null takes the due time away."""

    task: TaskId
    priority: Priority | None = None
    due: Seconds | UnsetType | None = UNSET

    def __post_init__(self) -> None:
        if self.priority is None and self.due is UNSET:
            raise ValueError("give priority or due")


class OneTask(Change):
    task: TaskId


class Redirect(Change):
    task: TaskId
    drop: Text


class Prune(Change):
    """`older_than` is in seconds."""

    older_than: Seconds


class Backup(Struct, forbid_unknown_fields=True):
    label: Name | None = None


class Reload(Change):
    check: bool = False


class EnabledChange(Change):
    robot: Name
    enabled: bool


class ClosureChange(Change):
    """A node, or the lanes both ways between it and `to`, for `robot` or for all."""

    node: Text
    closed: bool
    to: Text | None = None
    robot: Name | None = None


class PauseChange(Change):
    paused: bool


class AlarmChange(Change):
    on: bool


class OneRobot(Change):
    robot: Name


class Sending(OneRobot):
    place: Text


class DeviceReport(DeviceState, tag="device_state", forbid_unknown_fields=True):
    """As on the wire. `type` may be left out."""


class WebhookStatus(Struct):
    """`waiting` events are yet to be delivered. Any `trouble` needs a person."""

    receiver: str
    waiting: int
    trouble: str | None


AskWebhook = Callable[[], WebhookStatus | None]  # None if the view has no webhook


class Health(Struct):
    connected: bool
    webhook: WebhookStatus | None = None


class Problem(Struct):
    """Why a request failed: `code` is for programs and `reason` for people."""

    code: str
    reason: str
