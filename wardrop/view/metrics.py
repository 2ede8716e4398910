"""The newest status as Prometheus metrics."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from msgs.devices import Condition
from msgs.watching import RobotState, Status
from wardrop.view.bodies import AskWebhook, WebhookStatus
from wardrop.view.scene import Source, Wish


class FleetMetrics(Collector):
    """While the planner is silent it has no figures, so that nothing stale is stored."""

    def __init__(self, source: Source, webhook: AskWebhook = lambda: None) -> None:
        self._source, self._webhook = source, webhook

    def collect(self) -> Iterator[Metric]:
        scene = self._source.scene(Wish())
        yield _gauge("up", "Whether the planner is heard.", scene.connected)
        if scene.connected and scene.status:
            yield from _metrics_of(scene.status)
            lanes = scene.traffic.lane_delays().values() if scene.traffic else ()
            yield _counter("hold_ups", "Of robots as they drove.", sum(n.hold_ups for n in lanes))
            seconds = sum(lane.total_seconds for lane in lanes)
            yield _counter("hold_up_seconds", "For which those robots stood.", seconds)
        webhook = self._webhook() or WebhookStatus("", 0, None)
        yield _gauge("webhook_waiting", "Events yet to be delivered.", webhook.waiting)
        yield _gauge("webhook_trouble", "Whether it needs a person.", bool(webhook.trouble))


def _metrics_of(status: Status) -> Iterator[Metric]:
    figures = status.figures
    robots = dict.fromkeys(get_args(RobotState), 0) | Counter(r.state for r in status.robots)
    yield _labelled(GaugeMetricFamily, "robots", "Robots in each state.", "state", robots)
    yield _labelled(GaugeMetricFamily, "tasks", "Tasks in each state.", "state", figures.tasks)
    yield _labelled(CounterMetricFamily, "refusals", "Refused messages.", "code", figures.refused)
    yield _counter("deliveries", "Tasks done.", figures.tasks.get("done", 0))
    yield _counter("moves", "Lanes driven.", figures.moves)
    yield _counter("replans", "Replans.", figures.replans)
    yield _counter("late_replans", "Replans that overran their period.", figures.late_replans)
    yield _counter("events", "The number of the last event.", status.log.last)
    yield _gauge("replan_median_seconds", "Of recent replans.", figures.replan_ms_median / 1000)
    unit = "steps" if status.clock == "lockstep" else "seconds"
    gain = f"The {unit} that robots could gain in all, each by changing its route alone."
    yield _gauge("nash_gap", gain, figures.nash_gap)
    yield _gauge("closures", "Closures in force.", len(status.closures))
    yield _gauge("paused", "Whether the fleet is paused.", status.paused)
    yield _gauge("alarm", "Whether the alarm is on.", status.alarm.on)
    yield _gauge("robots_not_clear", "In an alarm.", len(status.alarm.not_clear))
    by_hand = sum(robot.by_hand is not None for robot in status.robots)
    yield _gauge("robots_by_hand", "Robots that are sent, held or told to charge.", by_hand)
    yield _gauge("held_tasks", "Tasks that may need a person.", len(status.held_tasks))
    yield _gauge("late_tasks", "Open tasks that are late, or probably will be.", figures.late_tasks)
    yield _counter("late_deliveries", "Tasks done after their due time.", figures.done_late)
    yield _devices(status)


def _devices(status: Status) -> Metric:
    meaning = "1 for the state that a door, a lift or a device of the alarm is in."
    metric = GaugeMetricFamily("wardrop_devices", meaning, labels=["device", "kind", "state"])
    devices = {name: ("alarm", state) for name, state in status.alarm.devices.items()}
    devices |= {device.name: (device.kind, device.state) for device in status.devices}
    for name, (kind, own) in devices.items():
        for state in get_args(Condition):
            metric.add_metric([name, kind, state], state == own)
    return metric


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"wardrop_{name}", meaning, value)


def _counter(name: str, meaning: str, value: float) -> Metric:
    return CounterMetricFamily(f"wardrop_{name}", meaning, value)


def _labelled(
    family: type[GaugeMetricFamily | CounterMetricFamily],
    name: str,
    meaning: str,
    label: str,
    values: Mapping[Any, int],
) -> Metric:
    metric = family(f"wardrop_{name}", meaning, labels=[label])
    for key, value in values.items():
        metric.add_metric([key], value)
    return metric
