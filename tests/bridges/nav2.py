"""A robot under Nav2's sample parameters, but for its speed. It needs neither ROS nor a planner."""

import cmath
import math

GOAL_METRES = GOAL_RADIANS = 0.25
AMCL_METRES, AMCL_RADIANS = 0.25, 0.2
LOOKAHEAD_METRES = 0.3
APPROACH_METRES = 0.4
TURN_RATE = 3.0


class Base:
    """Follows a path until it is near the end, and then turns on the spot.

    With `crawl`, it covers the last stretch at that speed.
    """

    def __init__(self, spot, speed=0.8, crawl=None):
        self.spot, self.yaw = spot, 0.0
        self.top_speed, self.crawl, self.limit = speed, crawl, 0.0
        self.speed = self.turn_rate = 0.0
        self.path, self.end_yaw = [], 0.0
        self._amcl = None

    def follow(self, path, end_yaw):
        self.path, self.end_yaw = list(path), end_yaw

    def tick(self, seconds):
        """True if it has just reached its goal."""
        self.speed = self.turn_rate = 0.0
        if not self.path:
            return False
        while self.path[1:] and abs(self.path[0] - self.spot) < LOOKAHEAD_METRES:
            del self.path[0]
        way, left = self.path[0] - self.spot, abs(self.path[-1] - self.spot)
        if left > GOAL_METRES:
            if self._turn_to(cmath.phase(way), seconds) < 0.5:
                crawls = self.crawl and left < APPROACH_METRES
                self.speed = self.crawl if crawls else self.limit or self.top_speed
                self.spot += cmath.rect(self.speed * seconds, self.yaw)
        elif abs(math.remainder(self.end_yaw - self.yaw, math.tau)) > GOAL_RADIANS:
            self._turn_to(self.end_yaw, seconds)
        else:
            self.path = []
        return not self.path

    def localises(self):
        """True if AMCL would now give a new pose."""
        spot, yaw = self._amcl or (math.inf, 0.0)
        turned = abs(math.remainder(self.yaw - yaw, math.tau))
        if is_due := abs(self.spot - spot) > AMCL_METRES or turned > AMCL_RADIANS:
            self._amcl = self.spot, self.yaw
        return is_due

    def _turn_to(self, yaw, seconds):
        """Returns the angle that is left."""
        angle = math.remainder(yaw - self.yaw, math.tau)
        self.turn_rate = min(max(angle / seconds, -TURN_RATE), TURN_RATE)
        self.yaw += self.turn_rate * seconds
        return abs(angle - self.turn_rate * seconds)
