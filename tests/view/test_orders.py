"""Due times, dependencies and retries over HTTP, and what the metrics make of them."""

import time

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.recording.running import running, tower_file
from tests.support import WARDROP, eventually
from tests.view.sites import Site

pytestmark = pytest.mark.slow

CARRY = {"pick": "0,1", "drop": "0,2"}


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with Site(tmp_path_factory.mktemp("orders")) as site:
        site.planner(), site.view()
        site.run("robot", *WARDROP, "robot", "r1@0,0", "--speed", 20)
        site.wait_until_ready()
        yield site


def post(site, path, **body):
    return site.http.post(f"/api/tasks{path}", json=body)


def metrics(http):
    families = text_string_to_metric_families(http.get("/metrics").text)
    return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}


def test_a_due_time_is_given_changed_and_missed(site):
    site.operator.pause()
    due = time.time() + 3600
    assert post(site, "", id="a", due=due, **CARRY).json()["due"] == due
    changed = post(site, "/change", task="a", priority=7, reason="a lorry waits").json()
    assert (changed["priority"], changed["due"]) == (7, due)
    assert site.operator.events(task="a")[-1].reason == "a lorry waits"
    changed = post(site, "/change", task="a", due=None).json()
    assert (changed["priority"], changed["due"]) == (7, None)
    post(site, "/change", task="a", due=time.time() - 1)
    eventually(lambda: metrics(site.http).get(("wardrop_late_tasks",)) == 1)
    site.operator.resume()
    eventually(lambda: metrics(site.http).get(("wardrop_late_deliveries_total",)) == 1)
    assert post(site, "/change", task="a", priority=1).status_code == 409
    assert post(site, "/retry", task="a").status_code == 409


def test_a_task_that_comes_after_a_cancelled_one_is_held(site):
    post(site, "", id="first", not_before=time.time() + 3600, **CARRY)
    assert post(site, "", id="second", after=["first"], **CARRY).json()["after"] == ["first"]
    site.http.delete("/api/tasks/first")
    eventually(lambda: metrics(site.http).get(("wardrop_held_tasks",)) == 1)
    site.http.delete("/api/tasks/second")


@pytest.mark.parametrize(
    ("path", "fields", "status", "reason"),
    [
        ("/change", '"task": "x"', 422, "give priority or due"),
        ("/change", '"task": "x", "due": 1800000000000', 422, "due"),
        ("/change", '"task": "x", "priority": 1', 404, "no task"),
        ("/retry", '"task": "x"', 404, "no task"),
        ("", '"after": "first"', 422, "after"),
        ("", '"after": ["nobody"]', 404, "nobody"),
        ("", '"reason": "' + "x" * 300 + '"', 422, "reason"),
        ("", '"metadata": {"a": ' + "9" * 30 + "}", 422, ""),
        *(("", '"metadata": {"a": ' + "[" * n + "]" * n + "}", 422, "") for n in (100, 940, 9000)),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_faulty_order_is_told_why(site, path, fields, status, reason):
    fields += "" if path else ', "id": "x", "pick": "0,1", "drop": "0,2"'
    options = {"content": f"{{{fields}}}", "headers": {"Content-Type": "application/json"}}
    answer = site.http.post(f"/api/tasks{path}", **options)
    assert (answer.status_code, reason in answer.json()["reason"]) == (status, True), answer.text


def test_a_dead_robot_is_removed_and_its_task_retried(site):
    site.operator.disable("r1")
    robot = site.run("dead", *WARDROP, "robot", "dead one@9,3")
    steps = [{"kind": "pick", "node": "9,2"}, {"kind": "wait", "seconds": 3600}]
    post(site, "", id="loaded", steps=[*steps, {"kind": "drop", "node": "9,1"}])
    eventually(lambda: site.operator.task("loaded").state == "started")
    robot.kill()
    eventually(lambda: site.http.delete("/api/robots/dead one?reason=towed").status_code == 200)
    assert site.operator.task("loaded").state == "failed"
    assert post(site, "/retry", task="loaded", reason="put back").json()["state"] == "waiting"
    reasons = {event.kind: event.reason for event in site.operator.events()}
    assert (reasons["robot.removed"], reasons["task.retried"]) == ("towed", "put back")


def test_each_device_is_in_one_state(tmp_path):
    file = tower_file(tmp_path, 'robots = 1\ndevices = "simulated"\npackages.rate = 0')
    with (
        running("launch", file, "--http", "127.0.0.1:0") as launch,
        httpx.Client(base_url=launch.url, timeout=120, trust_env=False) as http,
    ):
        normal = "wardrop_devices", "gate", "door", "normal"
        seen = eventually(lambda: (now := metrics(http)).get(normal) and now)
    states = [key[1] for key, value in seen.items() if key[0] == "wardrop_devices" and value]
    assert sorted(states) == ["east", "gate", "west"]
