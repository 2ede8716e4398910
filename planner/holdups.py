"""Why a robot is held up. The planner passes the reason as a value, and people read it as words."""

from typing import Literal, NamedTuple

Kind = Literal[
    "no_route",
    "no_lanes",
    "walled_in",
    "no_room",
    "not_found",
    "stalled",
    "occupied",
    "off_graph",
    "off_route",
    "no_level",
    "map_changed",
    "oversize",
    "askew",
    "too_near",
    "on_point",
]

_WORDS: dict[Kind, str] = {
    "no_route": "no open route leads to its goal",
    "no_lanes": "no open lanes lead from {} to {}",
    "walled_in": "robots that cannot move block every route to its goal",
    "no_room": "there is no room to get past the other robots",
    "not_found": "no way past the other robots has been found yet",
    "stalled": "it does not drive what is released to it",
    "occupied": "node {} lies in the space of {}",
    "off_graph": "({:.2f}, {:.2f}) is off the graph; the nearest node is {}, {:.2f} m away",
    "off_route": "({:.2f}, {:.2f}) is over {:.2f} m from its release",
    "oversize": "it is {:.2f} m larger than its type {}",
    "askew": "it may not turn on {}, and its heading is not known to fit any lane from there",
    "too_near": "it stands too near {} to turn or drive off: move one of them by hand",
    "on_point": "it is on the holding point {}, and has not said that it understands those",
    "no_level": "a pose needs one of the levels {}",
    "map_changed": "it held {}, which the map no longer has as it was;"
    " {} stays closed until it reports or is removed",
}


class Holdup(NamedTuple):
    """A kind of reason, and its subject: the names and figures that it is about."""

    kind: Kind
    subject: tuple[str | float, ...] = ()

    def __str__(self) -> str:
        return _WORDS[self.kind].format(*self.subject)
