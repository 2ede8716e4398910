"""Messages to bytes and back: a msgpack array of the protocol's version and the message."""

from typing import Any, Generic, Literal, TypeVar

import msgspec

from msgs import devices, driving, events, operating, ordering, reloading, watching
from msgs.errors import InputError, RefusedError
from msgs.fields import Message, Refusal

VERSION = 1

FromRobot = driving.Hello | driving.Reports | driving.Leave
FromOperator = (
    ordering.SubmitTask
    | ordering.SubmitTasks
    | ordering.ChangeTask
    | ordering.RetryTask
    | ordering.CancelTask
    | ordering.AbortTask
    | ordering.RedirectTask
    | ordering.PruneTasks
    | operating.BackUp
    | operating.SetEnabled
    | ordering.GetTask
    | ordering.ListTasks
    | operating.SetClosure
    | operating.SetPaused
    | operating.SetAlarm
    | operating.DirectRobot
    | operating.RemoveRobot
    | watching.GetStatus
    | events.ListEvents
    | reloading.Reload
)
ToPlanner = driving.GetFloor | FromRobot | FromOperator | devices.DeviceState
FromPlanner = (
    Refusal
    | driving.Floor
    | driving.Welcome
    | driving.Policy
    | devices.DeviceRequest
    | ordering.Task
    | ordering.Tasks
    | ordering.Submitted
    | ordering.Pruned
    | operating.BackedUp
    | operating.Done
    | watching.Status
    | watching.Traffic
    | events.Events
    | reloading.Reloading
)

Kind = TypeVar("Kind")
Checked = TypeVar("Checked", bound=Message)

_encoder = msgspec.msgpack.Encoder()


def encode(message: Message) -> bytes:
    return _encoder.encode((VERSION, message))


def checked(message: Checked) -> Checked:
    """The message, if the planner's decoder would take it."""
    try:
        return msgspec.msgpack.decode(_encoder.encode(message), type=type(message))
    except (msgspec.ValidationError, TypeError, OverflowError, UnicodeEncodeError) as error:
        raise InputError(explain(error)) from None


def explain(error: Exception) -> str:
    """A validation error with its place first, and without the regular expressions."""
    cause, _, place = str(error).partition(" - at `$")
    if "matching regex" in cause:
        cause = "must hold no control character, and a robot's name no slash"
    cause = cause[:1].lower() + cause[1:].replace("`", "")
    return f"{place.strip('.`')}: {cause}" if place else cause


class Decoder(Generic[Kind]):
    """Validates bytes as one of a union of messages."""

    def __init__(self, kinds: Any) -> None:
        self._decode = msgspec.msgpack.Decoder(tuple[Literal[1], kinds]).decode

    def __call__(self, payload: bytes) -> Kind:
        try:
            message: Kind = self._decode(payload)[1]
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            version = _version_of(payload)
            if version != VERSION:
                reason = f"protocol version {version}, where {VERSION} is spoken"
                raise RefusedError("wrong_version", reason) from None
            raise RefusedError("malformed", str(error)[:200]) from None
        return message


def _version_of(payload: bytes) -> int:
    is_pair_led_by_small_integer = len(payload) > 1 and payload[0] == 0x92 and payload[1] < 0x80
    return payload[1] if is_pair_led_by_small_integer else VERSION


decode_request: Decoder[ToPlanner] = Decoder(ToPlanner)
decode_answer: Decoder[FromPlanner] = Decoder(FromPlanner)
