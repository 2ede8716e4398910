"""What robots say of their loads. One that says nothing is taken to carry what its task says."""

from planner.tasks.task import Task, Wish

GRACE_SECONDS = 5.0  # by which a load sensor may lag behind the report of a stop


class Loads:
    """A loaded robot is not sent to pick, and an empty one is not told to drop."""

    def __init__(self) -> None:
        self.said: dict[str, bool] = {}
        self._objecting_since: dict[str, float] = {}

    def note(self, robot: str, loaded: bool | None, task: Task | None, now: float) -> None:
        if loaded is None:
            self.said.pop(robot, None)
        else:
            self.said[robot] = loaded
        if task and self.objects(robot, task):
            self._objecting_since.setdefault(robot, now)
        else:
            self._objecting_since.pop(robot, None)

    def can_begin(self, robot: str, wish: Wish) -> bool:
        needed = wish.loaded
        return needed is None or self.said.get(robot, needed) == needed

    def objects(self, robot: str, task: Task) -> bool:
        """Whether a robot's word is against its task's next stop."""
        if robot not in self.said or task.released or task.is_insisted_on:
            return False
        if self.said[robot]:  # a task may collect several loads
            return task.step.load > 0 and not task.loaded
        return task.step.load < 0

    def holds_up(self, robot: str, task: Task, now: float) -> bool:
        """It has objected for so long that a person is needed."""
        since = self._objecting_since.get(robot, now)
        return now > since + GRACE_SECONDS and self.objects(robot, task)
