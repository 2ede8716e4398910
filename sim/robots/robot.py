"""One simulated robot: a client of the planner whose hardware is the world."""

import math

from msgs.driver import node_named
from msgs.driving import HOLDING_POINTS, UNDERSTOOD, Stop
from msgs.robot import Robot
from msgs.ways import turn
from sim.robots.motion import Luck, RobotSpec, Track
from sim.robots.turning import QUARTER, turn_toward
from sim.world.messages import Body, Drive, Face, Handle, Place, Plug, Waypoint

FACING = 1e-6  # radians from a heading, within which a robot has it


def new_client(spec: RobotSpec) -> Robot:
    motion = spec.motion._asdict() if spec.positions else {}
    traits = {"vehicle": spec.vehicle, "impact": spec.impact, "delay": spec.delay, **motion}
    understands = (word for word in UNDERSTOOD if spec.positions or word != HOLDING_POINTS)
    return Robot(spec.name, actions=spec.actions, understands=understands, **traits)


class SimulatedRobot:
    """Turns policies into commands to the world, and what it feels into reports."""

    def __init__(self, spec: RobotSpec, client: Robot, track: Track) -> None:
        self.spec = spec
        self.client = client
        self._track = track
        self._luck = Luck(spec, track)
        self._node = node_named(track.floor, spec.start)
        self._load: str | None = None
        self._placed = self._charging = False
        self._route: list[int] = []  # what it has told the world to drive, and has not driven
        self._body: Body | None = None
        self._is_reported = False
        self._reported_in: str | None = None  # the session of its last report of a pose
        self._aim: float | None = None  # the heading that it has told the world to turn to
        self._handling: Stop | None = None
        self._steps_at_stop = 0
        self._heading = 0  # in lockstep with turning

    def placement(self) -> Place:
        spec, floor, node = self.spec, self._track.floor, self._node
        rules = self._track.rules(spec.vehicle)
        corners = rules.vehicle.corners
        return Place(
            spec.name,
            node,
            floor.x[node],
            floor.y[node],
            rules.vehicle.reach,
            spec.motion,
            spec.delay,
            spec.seed,
            spec.battery,
            spec.vehicle,
            footprint=tuple((c.real, c.imag) for c in corners) if corners[1:] else (),
            heading=self._usual_heading() if spec.heading is None else spec.heading,
            may_turn=rules.may_turn(node),
            people=spec.people,
        )

    def _minds_heading(self) -> bool:
        rules = self._track.rules(self.spec.vehicle)
        return len(rules.vehicle.corners) > 1 or not rules.may_turn(self._node)

    def _usual_heading(self) -> float:
        rules, node = self._track.rules(self.spec.vehicle), self._node
        for head in self._track.speed_limits[node] if self._minds_heading() else ():
            if rules.may_drive(node, head, loaded=False):
                return rules.path(node, head).poses[0].heading
        return 0.0

    def feel(self, body: Body) -> None:
        """A body that it has taken over first ends what the earlier process began."""
        if self.client.lockstep or (body.busy and not self._placed):
            return
        if body.battery is not None or body.loaded is not None:
            note = "its battery is flat" if body.battery == 0 else ""
            loaded, charging = body.loaded, body.charging
            self.client.describe(note, loaded=loaded, battery=body.battery, charging=charging)
            self._charging = self._charging if self._placed else body.charging
        if not self._placed or body.node != self._node:
            del self._route[: self._route.index(body.node) + 1 if self._route else 0]
            self.client.reached(body.node)
        self._placed, self._node, self._load = True, body.node, body.load
        self._body, self._is_reported = body, False
        if body.heading == self._aim and not body.busy:
            self._aim = None
        if self._handling and not body.busy:
            is_load = self._handling.action in ("pick", "drop")
            self.client.finished(self._handling, ok=not is_load or self._shows(self._handling))
            self._handling = None

    # Under the wall clock

    def next_command(self) -> Drive | Face | Handle | Plug | None:
        client, body = self.client, self._body
        if body and client.session:
            self._report_pose(body)
        if not body or self._handling or self._aim is not None or client.node != self._node:
            return None
        if client.policy and self._charging != client.should_charge:
            self._charging = client.should_charge
            return Plug(client.name, self._charging)
        route, stop = self._route, client.stop
        if stop and stop.node == self._node and not route:
            heading = self._track.rules(self.spec.vehicle).stand(stop.node).heading
            if heading is not None and abs(turn(body.heading, heading)) > FACING:
                self._aim = math.remainder(heading, math.tau)
                return Face(client.name, self._aim)
            if not self._ends_untouched(stop):
                self._handling = stop
                return Handle(
                    client.name, stop.task, stop.action, self._luck.seconds_to_handle(stop)
                )
            stop = None
        if len(client.released) <= len(route):
            return None
        ahead = client.released
        if stop and stop.node in ahead:
            ahead = ahead[: ahead.index(stop.node) + 1]
        if len(ahead) <= len(route) or ahead[: len(route)] != route:
            return None
        return Drive(client.name, [self._add_to_route(node) for node in ahead[len(route) :]])

    def _report_pose(self, body: Body) -> None:
        """Even one that reports only nodes says which way it faces as it joins, if that matters."""
        if self.spec.positions:
            is_due = not self._is_reported
        else:
            is_due = self._reported_in != self.client.session and self._minds_heading()
        if is_due:
            self.client.moved(body.x, body.y, body.heading, speed=body.speed)
        self._is_reported, self._reported_in = True, self.client.session

    def _add_to_route(self, node: int) -> Waypoint:
        floor, tail = self._track.floor, self._route[-1] if self._route else self._node
        self._route.append(node)
        rules, loaded = self._track.rules(self.spec.vehicle), self._load is not None
        own_limit = rules.speed_limit(tail, node, loaded=loaded) or math.inf
        lane_limit = rules.way(tail, node).speed_limit or self._track.speed_limits[tail][node]
        return Waypoint(
            node,
            floor.x[node],
            floor.y[node],
            min(lane_limit, own_limit),
            rules.way(tail, node),
            rules.may_turn(node),
            rules.may_drive(tail, node, loaded=loaded),
        )

    # In lockstep

    def choose_step(self) -> tuple[int, bool]:
        """Where it heads, and whether it is late. With no move released, its policy decides."""
        client, target = self.client, self._node
        if client.released:
            target = client.released[0]
        elif client.policy and (choices := client.policy.choices(0, self._node)):
            target = self._luck.sample(choices)
        target, late = self._luck.slip(self._node, target), self._luck.happens(self.spec.delay)
        if self.spec.turning:
            x, y, here = self._track.floor.x, self._track.floor.y, self._node
            if quarters := turn_toward(self._heading, x[target] - x[here], y[target] - y[here]):
                target, self._heading = here, (self._heading + (0 if late else quarters)) % 4
        return target, late

    def end_step(self, node: int) -> Handle | None:
        self._node, stop, handle = node, self.client.stop, None
        self.client.reached(node)
        if self.spec.turning:
            floor = self._track.floor
            self.client.moved(floor.x[node], floor.y[node], QUARTER * self._heading)
        self._steps_at_stop = self._steps_at_stop + 1 if stop and stop.node == node else 0
        is_time = self._steps_at_stop > self._luck.steps_to_handle
        if stop and is_time and self._luck.package_is_there(stop):
            self._steps_at_stop = 0
            if not self._ends_untouched(stop):
                self._load = {"pick": stop.task, "drop": None}.get(stop.action, self._load)
                self.client.finished(stop)
                handle = Handle(self.spec.name, stop.task, stop.action, 0.0)
        self.client.end_step()
        return handle if stop and stop.action != "visit" else None

    def _ends_untouched(self, stop: Stop) -> bool:
        """Finish a stop that a restart has hidden the end of, or fail one, by chance."""
        if stop.action in ("pick", "drop") and self._shows(stop):
            self.client.finished(stop)
        elif stop.action == "pick" and self._luck.happens(self.spec.failure):
            self.client.finished(stop, ok=False)
        else:
            return False
        return True

    def _shows(self, stop: Stop) -> bool:
        """Whether its load is as a pick or a drop leaves it."""
        return (self._load == stop.task) == (stop.action == "pick")
