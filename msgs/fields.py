"""What all messages are made of."""

from typing import Annotated, Any, Literal

from msgspec import Meta, Struct

MAX_TEXT = 256

# No slash, which ends a topic, and nothing that a terminal or a file system would act on.
Name = Annotated[str, Meta(min_length=1, max_length=64, pattern=r"^[^/\\\x00-\x1f\x7f-\x9f]+\Z")]
TaskId = Annotated[str, Meta(min_length=1, max_length=128, pattern=r"^[^\x00-\x1f\x7f-\x9f]+\Z")]
Text = Annotated[str, Meta(max_length=MAX_TEXT)]
ActionName = Annotated[str, Meta(min_length=1, max_length=64, pattern=r"^[^\x00-\x1f\x7f-\x9f]+\Z")]
Person = ActionName  # or a program: whoever makes a request
Seconds = Annotated[float, Meta(ge=0, le=1e11)]
Count = Annotated[int, Meta(ge=0, le=2**53)]
Metres = Annotated[float, Meta(ge=-1e9, le=1e9)]
Delay = Annotated[float, Meta(ge=0, lt=1)]
Rate = Annotated[float, Meta(gt=0, le=1e9)]  # a speed, an acceleration or a rate of turning
Impact = Annotated[float, Meta(gt=0, le=1000)]

Parameter = Text | bool | int | Annotated[float, Meta(ge=-1e18, le=1e18)]
Parameters = Annotated[dict[Text, Parameter], Meta(max_length=32)]  # of a stop
Metadata = dict[str, Any]  # of a task: any JSON, which the planner only hands back

Handling = Literal["pick", "drop"]
Clock = Literal["lockstep", "wall"]
Action = Literal["pick", "drop", "visit"]
Code = Literal[
    "malformed",
    "wrong_version",
    "oversized",
    "flooding",
    "forbidden",
    "replayed",
    "duplicate",
    "not_joined",
    "occupied",
    "off_graph",
    "unknown",
    "conflict",
    "full",
]


def _snake_case(name: str) -> str:
    return "".join(f"_{c.lower()}" if c.isupper() else c for c in name).lstrip("_")


class Message(Struct, tag=_snake_case, tag_field="type", gc=False):
    """On the wire, a map whose `type` is the class's name in snake case."""


class Refusal(Message):
    """The planner's answer to what it will not do."""

    code: Code
    reason: str
    robot: str | None = None
    session: str | None = None
