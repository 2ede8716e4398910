"""One robot's reservation."""

from dataclasses import dataclass, field

from planner.holdups import Holdup
from planner.shapes.profiles import Profile, Traits


@dataclass(slots=True, eq=False)
class Reservation:
    """Anyone may read it. Only this package writes it."""

    robot: str
    route: list[int] = field(default_factory=list)  # its last reported node, then its release
    as_of: tuple[str, int] = ("", 0)  # the session and the number of the last report that counted

    # In real time:
    fitted_to: Traits = field(default_factory=Traits)
    profile: Profile | None = field(default=None, repr=False)  # that follows from them
    oversize: Holdup | None = None  # by how much it is larger than its type
    pose: int = 0  # on the first node of the route, as the roadmap numbers poses ...
    moves: list[int] = field(default_factory=list)  # ... and moves
    lanes: list[int] = field(default_factory=list)  # of those moves
    can_stop: bool = True  # it will have the heading that a stop needs at the end of its route
    behind: float = 0.0  # the share of the first lane that it has surely left
    stray_at: tuple[float, float] | None = None  # where it is, when that cannot be reserved for it
    lost: Holdup | None = None  # why not
