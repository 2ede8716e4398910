"""The simulated robots of one process, with no socket."""

from collections.abc import Iterable

from msgs.driving import Floor
from msgs.robot import Robot
from sim.robots.motion import RobotSpec, Track
from sim.robots.robot import SimulatedRobot
from sim.world.messages import Body, Command, Step, Stepped


class Crew:
    """Each method returns the commands to send to the world."""

    def __init__(self, floor: Floor) -> None:
        self._track = Track(floor)
        self._robots: dict[str, SimulatedRobot] = {}
        self._ready: set[Robot] = set()

    def add(self, spec: RobotSpec, client: Robot) -> Command:
        self._robots[spec.name] = robot = SimulatedRobot(spec, client, self._track)
        return robot.placement()

    def react(self, clients: Iterable[Robot]) -> list[Command]:
        """These robots have heard from the planner."""
        if self._track.digest != self._track.floor.digest:
            self._track.refresh()
        commands: list[Command] = []
        was_ready = len(self._ready)
        for client in clients:
            if client.lockstep:
                if client.owes_step:
                    self._ready.add(client)
            elif command := self._robots[client.name].next_command():
                commands.append(command)
        if was_ready < len(self._ready) == len(self._robots):
            targets, late = zip(*(r.choose_step() for r in self._robots.values()), strict=True)
            commands.append(Step(list(self._robots), list(targets), list(late)))
        return commands

    def feel(self, sensation: Body | Stepped) -> list[Command]:
        if isinstance(sensation, Body):
            robot = self._robots[sensation.robot]
            robot.feel(sensation)
            return self.react([robot.client])
        self._ready.clear()
        handles = map(SimulatedRobot.end_step, self._robots.values(), sensation.nodes)
        return [handle for handle in handles if handle]
