"""Every route against every set of rights. No planner runs: a refusal must come before it."""

import itertools
import os
import re
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from fastapi import APIRouter
from websockets.exceptions import InvalidStatus

from msgs import InputError
from tests.recording.running import SAMPLE, running
from tests.support import free_ports, wardrop
from tests.view.test_server import ask, scenes
from wardrop.view.routes import Routes
from wardrop.view.server import build_app
from wardrop.view.tokens import RIGHTS, read_tokens

NEEDS = {
    "nothing": ["GET /api/ready"],
    "token": ["GET /api/token"],
    "look": [
        *("GET /api/tasks", "GET /api/tasks/{id}", "GET /api/status", "GET /api/floor"),
        "GET /api/delays",
        *("GET /api/health", "GET /metrics", "GET /api/events", "GET /api/events/stream"),
    ],
    "submit": [
        "POST /api/tasks",
        "DELETE /api/tasks/{id}",
        "POST /api/tasks/redirect",
        "POST /api/tasks/change",
        "POST /api/tasks/retry",
    ],
    "operate": [
        *("POST /api/tasks/abort", "POST /api/tasks/prune", "POST /api/backups"),
        "POST /api/reload",
        "PUT /api/alarm",
        *(f"POST /api/robots/{what}" for what in ("send", "hold", "charge", "resume")),
        *("PUT /api/closures", "PUT /api/enabled", "PUT /api/paused", "POST /api/devices"),
        "DELETE /api/robots/{name}",
    ],
}
SETS = [some for count in (1, 2, 3) for some in itertools.combinations(RIGHTS, count)]
ADMIN = "the-single-token-of-old"


def secret(rights):
    return "a-secret-to-" + "-".join(rights)


def entry(name, secret, rights):
    return f'[[token]]\nname = "{name}"\nsecret = "{secret}"\nrights = {list(rights)}\n'


@pytest.fixture(scope="module")
def env(tmp_path_factory):
    file = tmp_path_factory.mktemp("rights") / "tokens.toml"
    file.write_text("".join(entry("+".join(some), secret(some), some) for some in SETS))
    return os.environ | {"WARDROP_TOKENS": str(file), "WARDROP_TOKEN": f" {ADMIN}\n"}


@pytest.fixture(scope="module")
def view(env):
    arguments = "--planner", f"127.0.0.1:{free_ports()}", "--http", "127.0.0.1:0"
    with running("view", *arguments, env=env) as view:
        yield view


def status_of(http, route, token):
    """Each request is faulty, or asks the planner nothing, so that one let in is answered too."""
    method, path = re.sub(r"\{\w+\}", "%01x", route).split()
    headers = {"Content-Type": "application/json"}
    headers |= {"Authorization": f"Bearer {token}"} if token else {}
    options = {"headers": headers, "params": {"limit": 0, "after": -1}, "content": "["}
    return http.request(method, path, **options).status_code


def get(view, path, token):
    headers = {"Authorization": f"Bearer {token}"}
    return httpx.get(view.url + path, headers=headers, trust_env=False, timeout=60)


def test_the_table_has_every_route(view):
    paths = get(view, "openapi.json", secret(["submit"])).json()["paths"]
    declared = {f"{m.upper()} {p}": paths[p][m]["x-needs"] for p in paths for m in paths[p]}
    assert declared == {route: need for need, routes in NEEDS.items() for route in routes}


@pytest.mark.slow
@pytest.mark.parametrize("need", NEEDS)
def test_a_token_is_refused_every_route_that_its_rights_do_not_cover(view, need):
    def expected(rights):
        if need == "nothing":
            return None
        return 401 if not rights else None if need in (*rights, "token") else 403

    offers = {secret(some): some for some in SETS} | {ADMIN: RIGHTS, None: (), f"{ADMIN}x": ()}
    calls = list(itertools.product(NEEDS[need], offers))
    http = httpx.Client(base_url=view.url, timeout=60, trust_env=False)
    with http, ThreadPoolExecutor(20) as pool:  # two routes wait for the planner
        statuses = pool.map(lambda call: status_of(http, *call), calls)
    for (route, token), status in zip(calls, statuses, strict=True):
        refusal = status if status in (401, 403) else None
        assert refusal == expected(offers[token]), (route, token)
        assert status not in (404, 405, 500), route


def check_the_socket(url):
    for rights in SETS:
        offer = {"subprotocols": ["wardrop", secret(rights)]}
        if "look" in rights:
            with scenes(url, **offer) as stream:
                assert "connected" in ask(stream)
        else:
            with pytest.raises(InvalidStatus, match="403"), scenes(url, **offer):
                pass


def test_the_pages_socket_needs_the_right_to_look(view):
    check_the_socket(view.url)


@pytest.mark.slow
def test_a_replay_keeps_to_the_same_tokens(env):
    with running("replay", SAMPLE, "--http", "127.0.0.1:0", env=env) as replay:
        check_the_socket(replay.url)
        assert get(replay, "api/tasks", secret(["look"])).status_code == 200
        assert get(replay, "api/tasks", secret(["operate"])).status_code == 403


def test_a_caller_learns_its_name_and_rights_and_why_it_is_refused(view):
    token = secret(["submit", "operate"])
    own = get(view, "api/token", f"  {token}").json()
    assert own == {"name": "submit+operate", "rights": ["submit", "operate"]}
    assert get(view, "api/token", ADMIN).json() == {"name": "admin", "rights": list(RIGHTS)}
    reason = get(view, "api/status", token).json()["reason"]
    assert reason == "the token submit+operate has no right to look"


def test_it_is_not_ready_without_a_planner(view):
    answer = httpx.get(f"{view.url}api/ready", trust_env=False, timeout=60)
    assert (answer.status_code, answer.json()["code"]) == (503, "no_answer")


def test_a_route_with_no_declared_right_cannot_be_served():
    with pytest.raises(AttributeError):
        build_app(None, [APIRouter()], ())
    unchecked = Routes("operate")
    unchecked.add_route("/past-the-check", lambda request: None)
    with pytest.raises(TypeError, match="no check of the caller's rights"):
        build_app(None, [unchecked], ())


GOOD = entry("wms", ADMIN, ["look"])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "missing required field token"),
        ("token = []", "token: expected array of length >= 1"),
        (GOOD.replace("look", "drive"), r"token\[0\].rights\[0\].*look, submit, operate"),
        (GOOD.replace("rights", "right"), "unknown field right"),
        (entry("wms", "short", ["look"]), r"token\[0\] must have 16 to 256"),
        (GOOD + entry("page", f"{ADMIN} ", ["operate"]), "has the same secret as wms"),
        (entry("planner", ADMIN, ["look"]), "cannot be named planner"),
        (GOOD.replace(f'"{ADMIN}"', ADMIN), "not TOML.*line 3"),
        (f"version = 2\n{GOOD}", "needs a newer Wardrop"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_a_faulty_file_of_tokens_is_named_and_no_secret_is_shown(
    tmp_path, monkeypatch, text, cause
):
    (file := tmp_path / "tokens.toml").write_text(text)
    monkeypatch.delenv("WARDROP_TOKEN", raising=False)
    monkeypatch.setenv("WARDROP_TOKENS", str(file))
    with pytest.raises(InputError, match=f"tokens.toml: .*{cause}") as error:
        read_tokens()
    assert ADMIN not in str(error.value)


def test_a_file_saved_on_windows_is_read(tmp_path, monkeypatch):
    text = entry("wms", f" {ADMIN}\t", ["look"]).replace("\n", "\r\n")
    (file := tmp_path / "tokens.toml").write_bytes(text.encode("utf-16"))
    monkeypatch.delenv("WARDROP_TOKEN", raising=False)
    monkeypatch.setenv("WARDROP_TOKENS", str(file))
    assert [token.secret for token in read_tokens()] == [ADMIN]


def test_a_missing_file_of_tokens_opens_nothing(tmp_path):
    env = os.environ | {"WARDROP_TOKENS": str(tmp_path / "gone.toml")}
    result = wardrop("view", "--http", "127.0.0.1:0", env=env, timeout=120)
    assert result.returncode == 1
    assert result.stderr == f"wardrop: {tmp_path}/gone.toml: No such file or directory\n"
