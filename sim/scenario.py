"""All that a simulated run needs: a planner, and robots."""

from dataclasses import dataclass, field

from planner.config import PlannerConfig
from sim.robots.motion import RobotSpec


@dataclass(frozen=True)
class Scenario(PlannerConfig):
    """The planner is told how far the robots slip and are delayed."""

    robots: list[RobotSpec]
    devices: list[str] = field(default_factory=list, kw_only=True)  # those that are simulated

    def __post_init__(self) -> None:
        for luck in ("slip", "delay"):
            worst = max((getattr(robot, luck) for robot in self.robots), default=0.0)
            object.__setattr__(self, luck, worst)
