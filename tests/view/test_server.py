import json
import os
import socket

import httpx
import jsonschema
import pytest
from prometheus_client.parser import text_string_to_metric_families
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from msgs import InputError, Operator
from tests.recording.running import launch_file, running
from tests.support import eventually, wardrop
from wardrop.view.listener import plan_listener

TOKEN = "a-token-for-these-tests"
JSON = {"Content-Type": "application/json"}
TASK = {"id": "order/7", "pick": "2,1", "drop": "0,6"}


@pytest.fixture(scope="module")
def launch(tmp_path_factory):
    text = "robots = 3\npackages.rate = 0\nplanner.pace = 0.02\nsteps = 2"
    file = launch_file(tmp_path_factory.mktemp("server"), text)
    with running("launch", file, "--http", "127.0.0.1:0") as launch:
        operator = Operator(launch.planner, timeout=120)
        eventually(lambda: operator.status().step > 2)  # a view outlasts the file's steps
        yield launch


@pytest.fixture
def http(launch):
    with httpx.Client(base_url=launch.url, timeout=60, trust_env=False) as client:
        eventually(lambda: client.get("/api/health").json()["connected"])
        yield client


def scenes(url, **options):
    direct = socket.create_connection((httpx.URL(url).host, httpx.URL(url).port))  # by no proxy
    return connect(f"ws{url[4:]}scenes", sock=direct, open_timeout=60, **options)


def ask(stream):
    stream.send("{}")
    return json.loads(stream.recv(60))


@pytest.mark.slow
def test_a_task_from_submission_to_metrics(http):
    assert http.put("/api/paused", json={"paused": True}).status_code == 200
    first = http.post("/api/tasks", json=TASK).json()
    assert (first["id"], first["state"]) == ("order/7", "waiting")
    assert http.post("/api/tasks", json=TASK).json() == first
    assert http.post("/api/tasks", json=TASK | {"drop": "0,0"}).status_code == 409
    http.post("/api/tasks", json=TASK | {"id": "mistake"})
    assert http.delete("/api/tasks/mistake").json()["state"] == "cancelled"
    http.put("/api/paused", json={"paused": False})
    eventually(lambda: http.get("/api/tasks/order%2F7").json()["state"] == "done")
    done = http.get("/api/tasks", params={"state": "done"}).json()["tasks"]
    assert [task["id"] for task in done] == ["order/7"]

    def metrics():
        families = text_string_to_metric_families(http.get("/metrics").text)
        return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}

    seen = eventually(lambda: (now := metrics()).get(("wardrop_deliveries_total",)) and now)
    assert seen["wardrop_tasks", "cancelled"] == seen["wardrop_up",] == 1
    assert sum(value for key, value in seen.items() if key[0] == "wardrop_robots") == 3


def test_steps_and_the_ways_out(http):
    steps = [{"kind": "pick", "node": "2,1"}, {"kind": "wait", "seconds": 5}]
    task = {"id": "s/1", "steps": [*steps, {"kind": "drop", "node": "0,6"}], "vehicle": "tug"}
    assert (
        http.post("/api/tasks", json=task).json()["note"] == "no robot of the type tug has joined"
    )
    for misspelt in ({"kind": "wait", "node": "2,1", "second": 5}, {"kind": "fly", "node": "2,1"}):
        assert http.post("/api/tasks", json={"id": "x", "steps": [misspelt]}).status_code == 422
    moved = http.post("/api/tasks/redirect", json={"task": "s/1", "drop": "0,0"}).json()
    assert moved["steps"][-1] == {"kind": "drop", "node": "0,0"}
    assert http.post("/api/tasks/abort", json={"task": "s/1"}).json()["state"] == "cancelled"
    assert http.post("/api/tasks/prune", json={"older_than": 0}).json()["tasks"] >= 1
    for enabled in (False, True):
        http.put("/api/enabled", json={"robot": "r0", "enabled": enabled})
        assert http.get("/api/status").json()["robots"][0]["enabled"] is enabled
    assert "keeps no journal" in http.post("/api/backups", json={}).json()["reason"]


def test_answers_fit_the_openapi_description(http):
    paths = http.get("/openapi.json").json()["paths"]

    def check(value, described):
        jsonschema.validate(value, described["content"]["application/json"]["schema"])

    check(TASK, paths["/api/tasks"]["post"]["requestBody"])
    with pytest.raises(jsonschema.ValidationError):
        check(TASK | {"priority": 10}, paths["/api/tasks"]["post"]["requestBody"])
    for path in ("/api/status", "/api/floor", "/api/tasks", "/api/health"):
        check(http.get(path).json(), paths[path]["get"]["responses"]["200"])
    check(http.get("/api/tasks/x").json(), paths["/api/tasks/{id}"]["get"]["responses"]["default"])
    assert {f"{method} {path}" for path in paths for method in paths[path]} == {
        *("post /api/tasks", "get /api/tasks", "get /api/tasks/{id}", "delete /api/tasks/{id}"),
        "get /api/delays",
        *("get /api/status", "get /api/floor", "put /api/closures", "put /api/paused"),
        *("post /api/tasks/abort", "post /api/tasks/redirect", "post /api/tasks/prune"),
        *("put /api/enabled", "post /api/backups", "get /api/health", "get /metrics"),
        "post /api/reload",
        "put /api/alarm",
        *(f"post /api/robots/{what}" for what in ("send", "hold", "charge", "resume")),
        *("post /api/devices", "delete /api/robots/{name}", "get /api/ready", "get /api/token"),
        *("get /api/events", "get /api/events/stream"),
        *("post /api/tasks/change", "post /api/tasks/retry"),
    }


@pytest.mark.parametrize(
    ("method", "path", "body", "status", "reason"),
    [
        ("POST", "/api/tasks", json.dumps(TASK | {"id": "x", "pick": "9,9"}), 404, "no node"),
        ("POST", "/api/tasks", json.dumps(TASK | {"priorty": 1}), 422, "priorty"),
        ("POST", "/api/tasks", json.dumps(TASK | {"id": "a\n"}), 422, "control character"),
        ("POST", "/api/tasks", b'{"id": "\xff"}', 422, "utf-8"),
        ("POST", "/api/tasks", "[" * 60_000, 422, "expected object"),
        ("POST", "/api/tasks", " " * 70_000, 413, "65536 bytes"),
        ("PUT", "/api/closures", '{"node": "0,0", "to": "3,3", "closed": true}', 404, "no lane"),
        ("GET", "/api/tasks?limit=0", None, 422, "limit"),
        ("GET", "/api/tasks/", None, 422, "id"),
        ("GET", "/api/tasks/absent", None, 404, "no task"),
        ("GET", "/%2e%2e/server.py", None, 404, "not found"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_request_is_told_why(http, method, path, body, status, reason):
    response = http.request(method, path, content=body, headers=JSON)
    assert response.status_code == status
    assert reason in response.json()["reason"].lower()


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "http://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, 403),
        ({"Host": "127.0.0.1.rebound.example"}, 403),
        ({"Content-Type": "text/plain"}, 415),
    ],
)
def test_another_site_cannot_drive_it(http, headers, status):
    response = http.post("/api/tasks", json=TASK | {"id": "foreign"}, headers=headers)
    assert response.status_code == status
    assert http.get("/api/tasks/foreign").status_code == 404


def test_another_site_cannot_watch_or_frame_it(launch, http):
    with pytest.raises(InvalidStatus, match="403"), scenes(launch.url, origin="http://a.example"):
        pass
    with (
        socket.create_connection(("127.0.0.1", http.base_url.port)) as ours,
        pytest.raises(InvalidStatus, match="403"),
        connect("ws://rebound.example/scenes", sock=ours, origin="http://rebound.example"),
    ):
        pass
    assert "frame-ancestors 'none'" in http.get("/").headers["Content-Security-Policy"]


def test_a_slow_page_holds_up_nothing_and_then_gets_the_newest_scene(launch, http):
    with scenes(launch.url) as slow, scenes(launch.url) as quick:
        first = ask(slow)["status"]["step"]
        eventually(lambda: ask(quick).get("status", {"step": 0})["step"] > first + 30)
        with pytest.raises(TimeoutError):
            slow.recv(0)
        news = ask(slow)
        assert news["status"]["step"] > first + 30
        assert "floor" not in news
        slow.send("no JSON")
        with pytest.raises(ConnectionClosed, match="1007"):
            slow.recv(60)


def test_a_token_guards_all_but_the_page_itself(launch):
    arguments = ("view", "--planner", launch.planner, "--http", "127.0.0.1:0")
    with (
        running(*arguments, env=os.environ | {"WARDROP_TOKEN": TOKEN}) as view,
        httpx.Client(base_url=view.url, timeout=60, trust_env=False) as http,
    ):
        assert http.get("/").status_code == http.get("/main.js").status_code == 200
        for path in ("/api/status", "/metrics", "/openapi.json"):
            for offer, status in (("", 401), (f"Bearer {TOKEN}x", 401), (f"Bearer {TOKEN}", 200)):
                headers = {"Authorization": offer, "Host": "fleet.example"}
                assert http.get(path, headers=headers).status_code == status
        with pytest.raises(InvalidStatus, match="403"), scenes(view.url, subprotocols=["wardrop"]):
            pass
        with scenes(view.url, subprotocols=["wardrop", TOKEN]) as stream:
            assert "connected" in ask(stream)


def test_off_loopback_needs_a_good_token_and_a_port_must_be_free(http, monkeypatch):
    monkeypatch.delenv("WARDROP_TOKEN", raising=False)
    with pytest.raises(InputError, match="set WARDROP_TOKEN"):
        plan_listener("0.0.0.0:0")
    with pytest.raises(InputError, match=r"cannot listen on .*: Address already in use$"):
        plan_listener(f"127.0.0.1:{http.base_url.port}")
    monkeypatch.setenv("WARDROP_TOKEN", "short")
    with pytest.raises(InputError, match="16 to 256"):
        plan_listener("0.0.0.0:0")


def test_an_answer_is_not_held_back_to_fill_a_packet():
    with (
        plan_listener("127.0.0.1:0").listen() as server,
        socket.create_connection(server.getsockname()),
        server.accept()[0] as accepted,
    ):
        assert accepted.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.slow
def test_echo_prints_one_topic(launch):
    result = wardrop(
        "echo", "robot/r1", "--count", 3, "--planner", launch.planner, own_process=True
    )
    policies = [json.loads(line) for line in result.stdout.splitlines()]
    assert [(policy["type"], policy["robot"]) for policy in policies] == [("policy", "r1")] * 3
    assert "is not a topic" in wardrop("echo", "robots", "--planner", launch.planner).stderr
