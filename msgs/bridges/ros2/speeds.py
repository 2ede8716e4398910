"""Share Nav2's one speed limit with the site's own speed zones, which write to the same topic."""

import math
from collections import deque
from typing import NamedTuple

REPEAT_SECONDS = 0.5  # some releases of MPPI forget a limit each time that they fall back
CROSSING_SECONDS = 1.0  # within which a message of the site's may have crossed one of ours
SAMPLES = 3  # of odometry in a row, so that one spike is not taken for a speed


class Limit(NamedTuple):
    """In m/s, or in per cent of the robot's top speed. 0 is no limit."""

    speed: float = 0.0
    percentage: bool = False


class Speeds:
    """The newest message on the topic holds. So while a lane has a limit, the bridge sends the
    lower of that and the site's. After the lane it puts the site's back, and else it is silent.

    Some controllers speed up to a limit, so none is sent above a speed that the robot is known
    to reach: the one that is stated, or else the highest that it has been seen at.
    """

    def __init__(self, top_speed: float | None) -> None:
        self._stated = top_speed
        self.is_stated = top_speed is not None
        self._seen = 0.0
        self._recent = deque([0.0], maxlen=SAMPLES)
        self._sites = Limit()
        self._sent: Limit | None = None  # unless the site has spoken since
        self._sent_at = -math.inf
        self._is_owed = False  # the site's limit may not be the one in force

    def hear_speed(self, speed: float) -> None:
        self._recent.append(speed)
        self._seen = max(self._seen, min(self._recent))

    def hear_site(self, limit: Limit, now: float) -> None:
        if 0 <= limit.speed < math.inf:
            self._sites, self._sent = limit, None
            self._is_owed |= now < self._sent_at + CROSSING_SECONDS

    def to_send(self, lanes: float | None, now: float) -> Limit | None:
        """Given the limit of the lanes."""
        top, sites = self._stated or self._seen, self._sites
        if lanes is None or lanes >= top:
            if not self._is_owed:
                return None
            self._is_owed, self._sent, self._sent_at = False, None, now
            return sites
        speed = sites.speed * top / 100 if sites.percentage else sites.speed
        limit = Limit(min(lanes, speed or math.inf))
        if limit == self._sent and now < self._sent_at + REPEAT_SECONDS:
            return None
        self._is_owed, self._sent, self._sent_at = True, limit, now
        return limit
