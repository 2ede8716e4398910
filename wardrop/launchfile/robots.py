"""The simulated robots of a launch file: how many of each type, and their names."""

from collections import Counter

from msgspec.structs import replace

from wardrop.launchfile.schema import LaunchFile, RobotTable


def fleet_size(launch: LaunchFile) -> int:
    return launch.listed_robots if launch.robots is None else launch.robots


def robot_tables(launch: LaunchFile, count: int) -> list[RobotTable]:
    """Each with its type. A fleet of another size than the file's keeps the file's mix."""
    own = [replace(t, vehicle=t.vehicle or launch.vehicle) for t in launch.robot[:count]]
    mix = Counter(table.vehicle for table in own)
    wanted = Counter[str | None](launch.more_robots) + mix
    wanted[launch.vehicle] += max(fleet_size(launch) - wanted.total(), 0)
    if not launch.more_robots:
        wanted = Counter({launch.vehicle: 1})
    more = dict.fromkeys(+wanted, 0)
    for _ in range(count - len(own)):
        # Each type gets a robot before any gets its second, and then by Sainte-Laguë's method.
        name = min(more, key=lambda n: (mix[n] > 0, (2 * mix[n] + 1) / wanted[n]))
        mix[name] += 1
        more[name] += 1
    return own + [table for name, n in more.items() for table in [RobotTable(vehicle=name)] * n]


def robot_names(launch: LaunchFile, count: int) -> list[str]:
    own = [table.name for table in launch.robot[:count]] + [None] * count
    return [name or f"r{n}" for n, name in enumerate(own[:count])]
