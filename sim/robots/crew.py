"""The simulated robots of one process, with no socket."""

from collections.abc import Iterable, Sequence

from msgs.driving import Floor
from msgs.robot import Robot
from sim.robots.motion import RobotSpec, Track
from sim.robots.robot import SimulatedRobot
from sim.world.messages import Body, Command, Step, Stepped


class Crew:
    """Each method returns the commands to send to the world."""

    def __init__(self, specs: Sequence[RobotSpec], clients: Sequence[Robot], floor: Floor) -> None:
        track = Track(floor)
        self._robots = {
            spec.name: SimulatedRobot(spec, client, track)
            for spec, client in zip(specs, clients, strict=True)
        }
        self._ready: set[Robot] = set()

    def placements(self) -> list[Command]:
        return [robot.placement() for robot in self._robots.values()]

    def react(self, clients: Iterable[Robot]) -> list[Command]:
        """These robots have heard from the planner."""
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
