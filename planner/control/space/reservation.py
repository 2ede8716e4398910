"""One robot's reservation."""

from dataclasses import dataclass, field

from planner.holdups import Holdup


@dataclass(slots=True, eq=False)
class Reservation:
    """Anyone may read it. Only this package writes it."""

    robot: str
    route: list[int] = field(default_factory=list)  # its last reported node, then its release
    lanes: list[int] = field(default_factory=list)  # of that route, in real time
    behind: float = 0.0  # the share of the first lane that it has surely left
    stray_at: tuple[float, float] | None = None  # where it is, when that cannot be reserved for it
    lost: Holdup | None = None  # why not
    as_of: tuple[str, int] = ("", 0)  # the session and the number of the last report that counted
