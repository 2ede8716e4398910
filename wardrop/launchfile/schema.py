"""The keys of a launch file. docs/launch.md explains them."""

from collections import Counter
from collections.abc import Iterator
from typing import Annotated, Literal

from msgspec import Meta, Struct, field

from msgs.battery import Battery
from msgs.bridges.ros2.settings import Ros2Table
from msgs.bridges.vda5050.settings import Vda5050Table
from msgs.driving import Actions
from msgs.fields import ActionName, Clock, Delay, Impact, Metres, Name, Text
from msgs.vehicles import checked_footprint
from planner import Cost
from wardrop.launchfile.units import (
    MAX_HANDLING,
    MAX_RATE,
    read_handling,
    read_hourly,
    read_seconds,
)

FORMAT_VERSION = 1
MAX_ROBOTS = 20_000
MAX_TYPES = MAX_PEOPLE = 100
MAX_LANE_TABLES = 1000
BASE = "base"  # the site with none of its options
MAX_FLOWS = 1000
SHAPES = {"footprint"}, {"radius"}, {"length", "width"}  # the ways to give one

Robots = Annotated[int, Meta(ge=0, le=MAX_ROBOTS)]
Speed = Annotated[float, Meta(gt=0, le=1000)]
Agility = Annotated[float, Meta(gt=0, le=1_000_000)]  # an acceleration or a rate of turning
Chance = Annotated[float, Meta(gt=0, le=1)]
Size = Annotated[float, Meta(ge=0, le=100)]
Side = Annotated[float, Meta(gt=0, le=100)]
Handling = Annotated[int, Meta(ge=0, le=MAX_HANDLING)] | str
Node = str | int | tuple[int | float, int | float]
Nodes = str | int | Annotated[list[Node], Meta(min_length=1)]
Place = str | int | Annotated[list[Metres | str], Meta(min_length=2, max_length=3)]
# "sim" is the wall clock's rules in simulated time.
LaunchClock = Literal["lockstep", "wall", "sim"]
Devices = Literal["simulated", "real", "ignored"]


class Table(Struct, forbid_unknown_fields=True):
    """A misspelt key must not pass for a default."""


class RobotTable(Table):
    """[[robot]]: one simulated robot. What it leaves out is the fleet's."""

    name: Name | None = None
    start: Node | None = None
    delay: Delay | None = None
    speed: Speed | None = None
    acceleration: Agility | None = None
    turn_rate: Agility | None = None
    positions: bool | None = None
    vehicle: Text | None = None
    actions: Actions | None = None
    impact: Impact = 1.0
    pick: Node | None = None
    drop: Node | None = None
    arrival: Chance = 1.0
    heading: Annotated[float, Meta(ge=-7, le=7)] | None = None


class TypeTable(Table):
    """[vehicles.NAME]: a type. What it leaves out is as the map says, or else the fleet's."""

    robots: Robots | None = None
    footprint: list[tuple[float, float]] | None = None
    radius: Size | None = None
    length: Side | None = None
    width: Side | None = None
    margin: Size | None = None
    speed: Speed | None = None
    reverse_speed: Speed | None = None
    loaded_speed: Speed | None = None
    acceleration: Agility | None = None
    turn_rate: Agility | None = None
    turns_on_spot: bool | None = None
    handling: Handling | None = None
    battery: Battery | None = None
    cost: Annotated[float, Meta(gt=0, le=1e12)] | None = None

    def __post_init__(self) -> None:
        read_handling(0 if self.handling is None else self.handling)
        if sum(any(getattr(self, key) is not None for key in shape) for shape in SHAPES) > 1:
            raise ValueError("give a footprint, or a radius, or both length and width")
        if self.footprint is not None:
            checked_footprint(self.footprint)


class PackagesTable(Table):
    """[packages]: the simulated work, and the stations."""

    rate: Annotated[float, Meta(ge=0, le=MAX_RATE)] | str | None = None
    orders: str | None = None
    handling: Handling = 0
    failure: Delay = 0.0
    pick: list[Node] = []
    drop: list[Node] = []
    park: list[Node] | None = None

    def __post_init__(self) -> None:
        read_handling(self.handling)
        if isinstance(self.rate, str):
            read_hourly(self.rate)


class FlowTable(Table):
    """[[flow]]: a row of the site's from-to table."""

    pick: Nodes
    drop: Nodes
    rate: float | str
    name: ActionName | None = None
    vehicle: ActionName | None = None
    within: float | str | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.rate, str):
            raise ValueError(f'rate needs its unit, as in "{self.rate:g}/h"')
        try:
            read_hourly(self.rate)
        except ValueError:
            raise ValueError(f'rate is such as "40/h" or "2/min", not {self.rate[:40]!r}') from None
        if self.within is not None:
            read_seconds("within", self.within)


class BatteryTable(Battery, frozen=True, kw_only=True):
    """[battery]: the chargers, and the battery of each type that states none."""

    chargers: list[Node] | None = None


class DoorTable(Table):
    """[[door]]: one on the lanes between two nodes. Tables with one name are one door."""

    name: Name
    between: tuple[Node, Node]


class ZoneTable(Table):
    """[[zone]]: nodes that one robot has at a time, with their lanes."""

    name: Name
    nodes: Annotated[list[Node], Meta(min_length=1)]


class LanesTable(Table):
    """[[lanes]]: a change to some of the map's."""

    along: Annotated[list[Node], Meta(min_length=2, max_length=100)]
    width: Annotated[float, Meta(gt=0, le=1000)] | None = None
    one_way: bool = False
    closed: bool = False
    speed_limit: Speed | None = None
    vehicles: Text | Annotated[list[Text], Meta(min_length=1)] | None = None
    option: ActionName | list[ActionName] = []

    @property
    def types(self) -> list[str]:
        return [self.vehicles] if isinstance(self.vehicles, str) else self.vehicles or []

    @property
    def options(self) -> list[str]:
        return [self.option] if isinstance(self.option, str) else self.option

    def __post_init__(self) -> None:
        if self.closed == bool(self.one_way or self.speed_limit or self.vehicles):
            raise ValueError(
                "give either closed = true, or any of one_way, speed_limit and vehicles"
            )
        if BASE in self.options:
            raise ValueError(f"{BASE!r} is the site with no option; choose another name")


class PeopleTable(Table):
    """[[people]]: a place where they hold simulated robots up."""

    at: Node
    every: float | str
    lasts: float | str = 5.0
    radius: Side = 2.0

    def __post_init__(self) -> None:
        read_seconds("every", self.every)
        read_seconds("lasts", self.lasts)


class PlannerTable(Table):
    """[planner]"""

    cost: Cost = "fleet"
    horizon: Annotated[int, Meta(ge=1, le=1000)] | None = None
    sweeps: Annotated[int, Meta(ge=1, le=100)] | None = None
    rate: Annotated[float, Meta(ge=0.1, le=1000)] = 10.0
    ahead: Annotated[int, Meta(ge=1, le=20)] | None = None
    silence: Annotated[float, Meta(ge=0.1, le=3600)] = 3.0
    wait_for: Robots | None = None
    pace: Annotated[float, Meta(ge=0, le=60)] = 0.0
    listen: str | None = None
    keys: str | None = None
    journal: str | None = None


class LaunchFile(Table):
    """The top level."""

    map: str
    version: Literal[1] = 1
    spacing: Annotated[float, Meta(gt=0, le=100)] | None = None
    keepout: str | None = None
    level: str | None = None
    holding_points: bool = False
    places: dict[ActionName, Place] = {}
    snap: Size = 1.0
    devices: Devices | None = None
    ignore: list[Text] = []
    door: list[DoorTable] = []
    zone: list[ZoneTable] = []
    lanes: Annotated[list[LanesTable], Meta(max_length=MAX_LANE_TABLES)] = []
    option: ActionName = BASE
    keep_clear: list[Node] = []
    alarm: Name | list[Name] = []

    clock: LaunchClock = "lockstep"
    steps: Annotated[int, Meta(ge=1, le=10**9)] | None = None
    seconds: Annotated[float, Meta(gt=0, le=10**7)] | None = None
    seed: Annotated[int, Meta(ge=0, lt=2**32)] = 0

    robots: Robots | None = None
    delay: Delay = 0.0
    slip: Delay = 0.0
    turning: bool = False
    speed: Speed = 1.0
    acceleration: Agility | None = None
    turn_rate: Agility | None = None
    positions: bool = True
    radius: Size = 0.3
    vehicle: Text | None = None
    actions: Actions = ()

    robot: list[RobotTable] = []
    people: Annotated[list[PeopleTable], Meta(max_length=MAX_PEOPLE)] = []
    packages: PackagesTable = field(default_factory=PackagesTable)
    battery: BatteryTable = field(default_factory=BatteryTable)
    planner: PlannerTable = field(default_factory=PlannerTable)
    vda5050: Vda5050Table | None = None
    ros2: Ros2Table | None = None
    vehicles: Annotated[dict[ActionName, TypeTable], Meta(max_length=MAX_TYPES)] = {}
    flow: Annotated[list[FlowTable], Meta(max_length=MAX_FLOWS)] = []
    flows: str | None = None

    @property
    def has_flows(self) -> bool:
        return bool(self.flow or self.flows)

    @property
    def rules(self) -> Clock:
        """The clock that the planner and the robots go by."""
        return "lockstep" if self.clock == "lockstep" else "wall"

    @property
    def alarm_devices(self) -> tuple[str, ...]:
        return (self.alarm,) if isinstance(self.alarm, str) else (*dict.fromkeys(self.alarm),)

    @property
    def real_robots(self) -> list[str]:
        """The names under which the bridges' robots join the planner."""
        bridges = [table for table in (self.vda5050, self.ros2) if table]
        return [identity.name for table in bridges for identity in table.identities()]

    @property
    def real_types(self) -> dict[str, str | None]:
        """The type that the file gives each real robot."""
        bridges = [table for table in (self.vda5050, self.ros2) if table]
        return {i.name: i.vehicle or self.vehicle for table in bridges for i in table.identities()}

    @property
    def more_robots(self) -> Counter[str | None]:
        """Those that each type has beyond its [[robot]] tables."""
        wanted = Counter[str | None]({name: t.robots or 0 for name, t in self.vehicles.items()})
        return wanted - Counter(table.vehicle or self.vehicle for table in self.robot)

    @property
    def listed_robots(self) -> int:
        return len(self.robot) + self.more_robots.total()

    @property
    def draining(self) -> list[str]:
        """The tables that give simulated robots a battery."""
        own = {f"vehicles.{name}.battery": table.battery for name, table in self.vehicles.items()}
        batteries = {"battery": self.battery, **own}
        return [place for place, battery in batteries.items() if battery and battery.seconds]

    def __post_init__(self) -> None:
        for place in self.places.values():
            if isinstance(place, list) and [*map(type, place)] != [float, float, str][: len(place)]:
                raise ValueError("a place is two numbers, and perhaps a level")

    def conflicts(self) -> Iterator[str]:
        """What is wrong with keys that are right each by itself."""
        names = [table.name for table in self.robot]
        for name in self.real_robots:
            if name in names:
                yield f"two robots are named {name}"
            names.append(name)
        most = MAX_ROBOTS if self.robots is None else self.robots
        if self.more_robots and self.listed_robots > most:
            yield f"robots: the fleet may have {most:,}, but its types have {self.listed_robots:,}"
        for name, table in self.vehicles.items():
            listed = sum((robot.vehicle or self.vehicle) == name for robot in self.robot)
            if table.robots is not None and listed > table.robots:
                yield f"vehicles.{name}.robots: {listed} [[robot]] tables name this type"
        if self.packages.orders and self.packages.rate is not None:
            yield "give packages.rate or packages.orders, not both"
        has_shuttles = self.planner.cost != "fleet" or any(t.pick is not None for t in self.robot)
        if self.packages.orders and has_shuttles:
            yield "packages.orders needs robots that have no stations of their own"
        if self.has_flows and (self.packages.orders or self.packages.rate is not None):
            yield f"give flows or packages.{'orders' if self.packages.orders else 'rate'}, not both"
        if self.has_flows and has_shuttles:
            yield "flows need robots that have no stations of their own"
        if self.steps and self.seconds:
            yield "give steps or seconds, not both"
        if self.rules == "wall" and self.slip:
            yield 'slip needs clock = "lockstep": a robot that slips leaves its release'
        if self.rules == "wall" and self.planner.cost != "fleet":
            yield 'planner.cost needs clock = "lockstep": it resolves no conflicts'
        if self.alarm and self.planner.cost != "fleet":
            yield "alarm cannot be combined with the paper's costs"
        if self.turning and self.clock != "lockstep":
            yield 'turning needs clock = "lockstep": under the others, robots always turn'
        if self.turning and (self.slip or self.planner.cost != "fleet"):
            yield "turning cannot be combined with slip, or with the paper's costs"
        for place in self.draining if self.clock == "lockstep" else ():
            yield f'{place}.minutes needs clock = "sim" or "wall"'
        if self.clock == "lockstep" and (
            self.devices in ("simulated", "real") or self.door or self.zone
        ):
            yield 'devices, doors and zones need clock = "sim" or "wall"'
        if self.clock == "lockstep" and self.people:
            yield 'people need clock = "sim" or "wall"'
        if self.clock != "wall" and self.devices == "real":
            yield 'real devices need clock = "wall"'
        if self.real_robots and self.devices == "simulated":
            yield "real robots cannot pass simulated doors and lifts"
        if self.clock != "wall" and self.real_robots:
            yield 'real robots need clock = "wall"'
