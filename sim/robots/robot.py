"""One simulated robot: a client of the planner whose hardware is the world."""

from msgs.driver import node_named
from msgs.driving import Stop
from msgs.robot import Robot
from sim.robots.motion import Motion, RobotSpec, Track
from sim.world.messages import Body, Drive, Handle, Place


def new_client(spec: RobotSpec) -> Robot:
    return Robot(spec.name, vehicle=spec.vehicle, impact=spec.impact, delay=spec.delay)


class SimulatedRobot:
    """Turns policies into commands to the world, and what it feels into reports."""

    def __init__(self, spec: RobotSpec, client: Robot, track: Track) -> None:
        self.spec = spec
        self.client = client
        self._floor = track.floor
        self._motion = Motion(spec, track)
        self._node = node_named(track.floor, spec.start)
        self._load: str | None = None
        self._busy = True
        self._handling: Stop | None = None
        self._steps_at_stop = 0

    def placement(self) -> Place:
        floor, node = self._floor, self._node
        return Place(self.spec.name, node, floor.x[node], floor.y[node], floor.radius)

    def feel(self, body: Body) -> None:
        """The world has carried out the last command."""
        if self._busy:
            self._node, self._load, self._busy = body.node, body.load, False
            self.client.reached(body.node)
        if self._handling:
            self.client.finished(self._handling)
            self._handling = None

    # Under the wall clock

    def next_command(self) -> Drive | Handle | None:
        if self._busy:
            return None
        if self.client.released:
            self._busy, floor, target = True, self._floor, self.client.released[0]
            seconds = self._motion.seconds_to_drive(self._node, target)
            return Drive(self.spec.name, target, floor.x[target], floor.y[target], seconds)
        stop = self.client.stop
        if stop is None or stop.node != self._node or self._ends_untouched(stop):
            return None
        self._busy, self._handling = True, stop
        return Handle(self.spec.name, stop.task, stop.action, self._motion.seconds_to_handle())

    # In lockstep

    def choose_step(self) -> tuple[int, bool]:
        """Where it heads, and whether it is late. With no move released, its policy decides."""
        client, target = self.client, self._node
        if client.released:
            target = client.released[0]
        elif client.policy and (choices := client.policy.choices(0, self._node)):
            target = self._motion.sample(choices)
        return self._motion.slip(self._node, target), self._motion.happens(self.spec.delay)

    def end_step(self, node: int) -> Handle | None:
        self._node, stop, handle = node, self.client.stop, None
        self.client.reached(node)
        self._steps_at_stop = self._steps_at_stop + 1 if stop and stop.node == node else 0
        if stop and self._steps_at_stop > self.spec.handling and self._package_is_there(stop):
            self._steps_at_stop = 0
            if not self._ends_untouched(stop):
                self._load = stop.task if stop.action == "pick" else None
                self.client.finished(stop)
                handle = Handle(self.spec.name, stop.task, stop.action, 0.0)
        self.client.end_step()
        return handle if stop and stop.action != "visit" else None

    def _package_is_there(self, stop: Stop) -> bool:
        return stop.action != "pick" or not self._motion.happens(1 - self.spec.arrival)

    def _ends_untouched(self, stop: Stop) -> bool:
        """Finish a stop that a restart has hidden the end of, or fail one, by chance."""
        carrying = self._load == stop.task
        if stop.action != "visit" and carrying == (stop.action == "pick"):
            self.client.finished(stop)
        elif stop.action == "pick" and self._motion.happens(self.spec.failure):
            self.client.finished(stop, ok=False)
        else:
            return False
        return True
