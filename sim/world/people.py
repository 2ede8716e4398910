"""Places where people hold robots up. Only the world knows of them."""

from typing import NamedTuple


class People(NamedTuple):
    """Within `radius` metres of a point, a robot is held up once in `every` seconds of driving,
    and that `lasts` so many seconds. Both are means.
    """

    x: float
    y: float
    level: str | None
    radius: float
    every: float
    lasts: float

    def are_at(self, spot: complex, level: str | None) -> bool:
        return level == self.level and abs(spot - complex(self.x, self.y)) <= self.radius
