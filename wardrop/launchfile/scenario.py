"""The simulated robots of a launch file. A planner that runs alone does not load this."""

from planner.config import PlannerConfig
from sim.robots.motion import RobotSpec
from sim.scenario import Scenario
from wardrop.launchfile.robots import robot_tables
from wardrop.launchfile.schema import LaunchFile
from wardrop.launchfile.units import read_handling


def simulate(launch: LaunchFile, config: PlannerConfig, starts: dict[str, int]) -> Scenario:
    tables = robot_tables(launch, len(starts))
    steps, seconds = read_handling(launch.packages.handling)
    if launch.clock == "lockstep":  # where a step takes all robots the same time
        steps += round(seconds / config.settings.step_seconds(config.warehouse))
        seconds = 0.0
    robots = [
        RobotSpec(
            name=name,
            start=config.warehouse.names[start],
            delay=launch.delay if table.delay is None else table.delay,
            slip=launch.slip,
            speed=table.speed or launch.speed,
            impact=table.impact,
            vehicle=table.vehicle or launch.vehicle,
            handling=steps,
            arrival=table.arrival,
            failure=launch.packages.failure,
            seed=launch.seed,
            acceleration=table.acceleration or launch.acceleration,
            turn_rate=table.turn_rate or launch.turn_rate,
            handling_seconds=seconds,
            positions=launch.positions if table.positions is None else table.positions,
            battery=launch.battery.seconds,
            actions=launch.actions if table.actions is None else table.actions,
            turning=launch.turning,
        )
        for (name, start), table in zip(starts.items(), tables, strict=True)
    ]
    devices = [each.name for each in config.shared if each.kind != "exclusive_zone"]
    return Scenario(
        robots=robots, devices=devices * (launch.devices == "simulated"), **vars(config)
    )
