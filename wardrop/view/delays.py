"""The learnt delays over HTTP, with the lanes by name."""

from fastapi import Response
from msgspec import Struct

from msgs.delays import OTHER_LANES, RobotDelay
from msgs.errors import NoAnswerError
from wardrop.view.routes import Routes, as_json, described
from wardrop.view.scene import Source, Wish


class NamedDelay(Struct):
    """`per_minute` and `excess` are for a minute of driving. The totals are of this `run`."""

    tail: str | None
    head: str | None
    per_minute: float
    seconds: float
    excess: float
    hold_ups: int
    total_seconds: float


class Delays(Struct):
    """The lanes that stand out, the costliest first, and all `others` as one."""

    run: str
    lanes: list[NamedDelay]
    others: NamedDelay | None
    robots: tuple[RobotDelay, ...]


def delay_routes(source: Source) -> Routes:
    routes = Routes("look", prefix="/api", tags=["fleet"])

    @routes.get("/delays", **described(Delays))
    def get_delays() -> Response:
        """Where robots are held up, and which ones. It is empty in lockstep."""
        scene = source.scene(Wish())
        floor, traffic = scene.floor, scene.traffic
        if not (scene.connected and scene.status and floor):
            raise NoAnswerError("the planner has not been heard")
        named = {}
        for lane, row in traffic.lane_delays().items() if traffic else ():
            ends = (floor.nodes[end[lane]] for end in (floor.tails, floor.heads))
            tail, head = (None, None) if lane == OTHER_LANES else ends
            now = (round(figure, 2) for figure in (row.per_minute, row.seconds, row.excess))
            per_minute, seconds, excess = now
            total = round(row.total_seconds, 1)
            named[lane] = NamedDelay(tail, head, per_minute, seconds, excess, row.hold_ups, total)
        others = named.pop(OTHER_LANES, None)
        lanes = sorted(named.values(), key=lambda each: -each.total_seconds)
        return as_json(Delays(scene.status.run, lanes, others, traffic.robots if traffic else ()))

    return routes
