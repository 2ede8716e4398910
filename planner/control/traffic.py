"""Traffic in real time: the game proposes lanes, and the rules of `space` decide."""

from collections.abc import Sequence

from msgs.driving import Position
from planner.arrays import Flags, Ints
from planner.control.calling import Calling
from planner.control.roster import Member
from planner.control.settings import Settings
from planner.control.space.grants import Grants
from planner.control.space.releases import Releases
from planner.fleet.realtime.game import Game
from planner.fleet.realtime.tracking import Aim, Sight, Tracker
from planner.fleet.realtime.tuning import TEAMS
from planner.maps import Warehouse
from planner.maps.analysis.geometry import lane_geometry
from planner.maps.resources import Resource

# One long halt says little of how a robot drives: no lane counts as more than this many tries.
MAX_TRIES = 10.0


class TrafficControl:
    """What the planner node and `planner.Controller` share.

    horizon: the least number of steps to look ahead.
    sweeps: how many team responses a replan tries for each robot.
    shared: the doors, lifts and zones to keep to.
    """

    def __init__(
        self,
        warehouse: Warehouse,
        settings: Settings,
        seed: int,
        shared: Sequence[Resource] = (),
        horizon: int = 0,
        sweeps: float = TEAMS,
    ) -> None:
        self.releases = Releases(warehouse, lane_geometry(warehouse, settings.radius), shared)
        self.grants = Grants(warehouse, shared)
        self.game = Game(
            warehouse,
            settings.radius,
            settings.motion(),
            settings.handling,
            seed=seed,
            horizon=horizon * settings.step_seconds(warehouse),
            teams=sweeps,
            shared=shared,
        )
        self._calling = Calling(self.grants, self.releases, self.game)
        self.members: Sequence[Member] = []  # by their seats in the game
        self._settings = settings
        self._trackers: dict[Member, Tracker] = {}

    def place(self, member: Member, route: list[int], now: float) -> None:
        """Give a member this route in place of its own. An empty one takes it off the floor."""
        self.releases.hold(member, route)
        member.stalled = False
        if not route:
            self._trackers.pop(member, None)
        elif member in self._trackers:
            self._trackers[member].place(route[0], member.lanes, now)

    def advance(self, member: Member, node: int, now: float) -> int:
        """A member has reached a node of its route. Returns how many lanes it has driven."""
        count = self.releases.advance(member, node)
        if count and member in self._trackers:
            lateness = self._trackers[member].reach(count, now)
            if lateness and member.in_service:
                tries = min(lateness, MAX_TRIES)
                member.observe_delay(tries, lost=tries - 1)
        return count

    def follow(self, member: Member, position: Position, now: float) -> bool:
        """Take in where a member is. False if that is off its route."""
        share = self.releases.follow(member, complex(position.x, position.y), position.error)
        if share is not None and member in self._trackers:
            sight = Sight(share, position.heading, position.speed, position.error)
            self._trackers[member].see(sight, now)
        return share is not None

    def find_stalls(self, now: float) -> list[Member]:
        """Mark the members that have stalled or got going again, and return them."""
        changed = []
        for member, tracker in self._trackers.items():
            if member.stalled != tracker.has_stalled(now) and (member.in_service or member.stalled):
                member.stalled = not member.stalled
                changed.append(member)
        return changed

    def seat(self, members: Sequence[Member], access: Ints, open_lanes: Flags, now: float) -> None:
        """Say who is on the floor and in service, and what is open to each."""
        for member in members:
            motion, tracker = member.motion or self._settings.motion(), self._trackers.get(member)
            if tracker is None or tracker.motion != motion:
                tracker = self._trackers[member] = self.game.new_tracker(motion)
                tracker.place(member.route[0], member.lanes, now)
            if tracker.pinned and member.in_service:
                tracker.excuse(now)
            tracker.pinned = not member.in_service
        self.members = members
        self.game.seat([self._trackers[member] for member in members], access, open_lanes)

    def observe(self, now: float) -> None:
        """Let the game see where the members are, and where they are to go."""
        for member, tracker in zip(self.members, self.game.trackers, strict=True):
            tracker.impact = member.impact * (1 + member.priority)
            tracker.has_spot = member.step is not None and member.step.yields
            tracker.head_for(Aim(member.goal, member.next_goal, member.leg, not member.leg), now)
        self._calling.forecast(now)
        self.game.observe(now)

    def release(self, period: float, now: float) -> list[int]:
        """Release what is free, and due before the next look. Returns the seats that got any."""
        self._calling.call(self.members, now)
        seats: dict[int, None] = {}
        for seat, lanes in self.game.due(period, self._settings.ahead):
            member = self.members[seat]
            for lane in lanes:
                if self.grants.obstacle(member, lane) or self.releases.obstacle_to_driving(
                    member, lane
                ):
                    break
                self.releases.extend(member, lane)
                self.game.release(seat, lane)
                seats[seat] = None
        for member, is_escorted in zip(self.members, self.game.escorted(), strict=True):
            member.giving_way = is_escorted
        return list(seats)
