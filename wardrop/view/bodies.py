"""The JSON bodies that the HTTP API takes, and those of its answers that are no messages."""

from msgspec import Struct

from msgs.devices import DeviceState
from msgs.fields import Handling, Name, Parameters, Seconds, TaskId, Text
from msgs.operating import Priority, Step


class NewStep(Step, forbid_unknown_fields=True):
    """A "pick", "drop" or "visit", a "wait" for `seconds`, or an "action" with a `name`."""


class NewTask(Struct, forbid_unknown_fields=True):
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

    def __post_init__(self) -> None:
        if not self.steps and None in (self.pick, self.drop):
            raise ValueError("give pick and drop, or steps")


class Abort(Struct, forbid_unknown_fields=True):
    task: TaskId


class Redirect(Struct, forbid_unknown_fields=True):
    task: TaskId
    drop: Text


class Prune(Struct, forbid_unknown_fields=True):
    """`older_than` is in seconds."""

    older_than: Seconds


class Backup(Struct, forbid_unknown_fields=True):
    label: Name | None = None


class EnabledChange(Struct, forbid_unknown_fields=True):
    robot: Name
    enabled: bool


class ClosureChange(Struct, forbid_unknown_fields=True):
    """A node, or the lanes both ways between it and `to`, for `robot` or for all."""

    node: Text
    closed: bool
    to: Text | None = None
    robot: Name | None = None


class PauseChange(Struct, forbid_unknown_fields=True):
    paused: bool


class DeviceReport(DeviceState, tag="device_state", forbid_unknown_fields=True):
    """As on the wire. `type` may be left out."""


class Health(Struct):
    connected: bool


class Problem(Struct):
    """Why a request failed: `code` is for programs and `reason` for people."""

    code: str
    reason: str
