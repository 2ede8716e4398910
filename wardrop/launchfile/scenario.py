"""The simulated robots of a launch file. A planner that runs alone does not load this."""

from planner.config import PlannerConfig
from sim.robots.motion import RobotSpec
from sim.scenario import Scenario
from wardrop.launchfile.people import place_people
from wardrop.launchfile.robots import robot_tables
from wardrop.launchfile.schema import LaunchFile, RobotTable
from wardrop.launchfile.starts import Start
from wardrop.launchfile.units import read_handling


def simulate(launch: LaunchFile, config: PlannerConfig, starts: dict[str, Start]) -> Scenario:
    tables = robot_tables(launch, len(starts))
    steps, seconds = read_handling(launch.packages.handling)
    if launch.clock == "lockstep":  # where a step takes all robots the same time
        steps += round(seconds / config.settings.step_seconds(config.warehouse))
        seconds = 0.0
    types = {vehicle.name: vehicle for vehicle in config.settings.vehicles}
    people = place_people(launch, config.warehouse)

    def spec(name: str, start: Start, table: RobotTable) -> RobotSpec:
        vehicle = types.get(table.vehicle or "")
        like, handling = vehicle or launch, vehicle.handling if vehicle else None
        return RobotSpec(
            name=name,
            start=config.warehouse.names[start.node],
            delay=launch.delay if table.delay is None else table.delay,
            slip=launch.slip,
            speed=table.speed or like.speed,
            impact=table.impact,
            vehicle=table.vehicle,
            handling=steps if handling is None else 0,
            arrival=table.arrival,
            failure=launch.packages.failure,
            seed=launch.seed,
            acceleration=table.acceleration or like.acceleration,
            turn_rate=table.turn_rate or like.turn_rate,
            handling_seconds=seconds if handling is None else handling,
            positions=launch.positions if table.positions is None else table.positions,
            battery=(like.battery or launch.battery).seconds,
            actions=launch.actions if table.actions is None else table.actions,
            turning=launch.turning,
            heading=start.heading,
            people=people,
        )

    robots = list(map(spec, starts, starts.values(), tables))
    devices = [each.name for each in config.shared if each.kind != "exclusive_zone"]
    return Scenario(
        robots=robots, devices=devices * (launch.devices == "simulated"), **vars(config)
    )
