"""The page on going live, and its units. The test takes systemd's part, over a real socket."""

import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import tomllib
import zipfile
from contextlib import ExitStack, suppress
from string import Template
from uuid import uuid4

import pytest

from msgs import Operator
from tests.support import ROOT, WARDROP, eventually, free_ports, program, wardrop
from tests.view.test_webhook import receiving

pytestmark = pytest.mark.slow

PAGE = (ROOT / "docs/live.md").read_text()
PERIOD = 0.4  # in place of WatchdogSec

# The command, with a way to hang its main thread alone.
COMMAND = f"""#!{sys.executable}
import resource, signal, time
from wardrop.cli import main
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
signal.signal(signal.SIGUSR1, lambda *_: time.sleep(3600))
main()
"""
# What would change this machine is only noted.
STAND_INS = "".join(
    f'{name}() {{ echo {name} "$@" >> noted; }}\n'
    for name in ("python3", "pip", "useradd", "chown", "systemctl")
)


class Service(ExitStack):
    """A process that may notify a socket of its own."""

    def __init__(self, command, env, *, abstract=True, **options):
        super().__init__()
        self._socket = self.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
        name = f"@{uuid4()}" if abstract else str(options["cwd"] / "notify")
        self._socket.bind(name.replace("@", "\0", abstract))
        env = env | {"NOTIFY_SOCKET": name, "WATCHDOG_USEC": str(int(1e6 * PERIOD))}
        self._command, self._options = command, options | {"env": env}
        self.callback(self.stop, signal.SIGKILL)
        self.start()

    def start(self):
        self.process = subprocess.Popen(self._command, **self._options)

    def stop(self, number):
        with self.process:
            self.process.send_signal(number)
        return self.process.returncode

    def hear(self, seconds):
        self._socket.settimeout(seconds)
        with suppress(TimeoutError, BlockingIOError):
            return self._socket.recv(100).decode()
        assert self.process.poll() is None
        return None

    def says(self, state):
        eventually(lambda: self.hear(1) == state, 500)

    def keeps_feeding(self):
        while self.hear(0):
            pass
        for _ in range(8):
            self.says("WATCHDOG=1")

    def starves(self):
        eventually(lambda: self.hear(3 * PERIOD) is None, 30)


def settings(text):
    return [line.split("=", 1) for line in text.splitlines() if re.match(r"\w+=", line)]


@pytest.fixture
def root(tmp_path):
    """As pip leaves it, with the wheel's units."""
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    [wheel] = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as files:
        files.extractall(tmp_path / "opt/wardrop/lib/python3.11/site-packages")
    for folder in ("opt/wardrop/bin", "etc/systemd/system", "var/lib/wardrop", "site"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "opt/wardrop/bin/wardrop").write_text(COMMAND)
    (tmp_path / "opt/wardrop/bin/wardrop").chmod(0o755)
    return tmp_path


def moved(text, root):
    return re.sub(r"/(opt|etc|var)/", rf"{root}\g<0>", text)


def test_systemd_finds_no_fault_in_the_units(root):
    units = [*root.glob("opt/wardrop/lib/*/site-packages/wardrop/systemd/*.service")]
    assert len(units) == 3
    for unit in units:
        unit.write_text(moved(unit.read_text(), root))
    command = [program("systemd-analyze"), "verify", *units]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (result.returncode, "wardrop-" in result.stdout + result.stderr) == (0, False), result


def test_the_page_can_be_followed_and_a_hung_or_dead_service_comes_back(root):
    program("curl"), program("openssl")
    port, services = free_ports(), {}
    planner, log = f"127.0.0.1:{port}", root / "log"
    env = os.environ | {"PYTHONPATH": str(ROOT), "WARDROP_PLANNER": planner, "no_proxy": "*"}
    (root / "site/hall.map").write_text("type octile\nheight 2\nwidth 3\nmap\n...\n...\n")
    places = 'clock = "sim"\nplaces = { pick_1 = "0,1", drop_1 = "1,2" }'
    (root / "site/site.toml").write_text(
        f'map = "hall.map"\n{places}\nplanner.listen = "{planner}"'
    )

    def here(text):
        return moved(text, root).replace("127.0.0.1:7470", f"127.0.0.1:{port + 2}")

    def enable(name):
        lines = settings(here((root / f"etc/systemd/system/{name}.service").read_text()))
        unit = dict(lines)
        assert (unit["Type"], unit["Restart"], unit["WatchdogSec"]) == ("notify", "always", "30")
        own = dict(value.split("=", 1) for key, value in lines if key == "Environment")
        own.pop("NUMBA_CACHE_DIR", None)  # the tests' compiled code will do
        if file := unit.get("EnvironmentFile"):
            own |= settings((root / file).read_text())
            receiver.secret = own["WARDROP_WEBHOOK_SECRET"]
        command = [Template(word).substitute(own) for word in shlex.split(unit["ExecStart"])]
        options = {"cwd": unit["WorkingDirectory"], "stderr": stack.enter_context(log.open("a"))}
        services[name] = stack.enter_context(Service(command, env | own, **options))
        services[name].says("READY=1")

    def type_in(commands):
        variables = {"SITE": str(root / "site"), "RECEIVER": receiver.url}
        if (file := root / "etc/wardrop/tokens.toml").exists():
            variables["TOKEN"] = tomllib.loads(file.read_text())["token"][0]["secret"]
        script = STAND_INS + here(commands.replace("/opt/wardrop/bin/pip", "pip"))
        options = {"cwd": root, "env": env | variables, "text": True}
        return subprocess.check_output(["bash", "-euc", script], **options)

    with ExitStack() as stack:
        receiver, printed = stack.enter_context(receiving()), ""
        for block in re.findall(r"^```sh\n(.*?)^```", PAGE, re.M | re.S):
            for commands in re.split(r"(?m)^(systemctl enable .*)", block):
                printed += type_in(commands)
                if commands.startswith("systemctl enable --now"):
                    for name in commands.split()[3:]:
                        enable(name)
        assert "task.submitted first by wms" in printed
        assert (root / "var/lib/wardrop/site.journal.nightly.backup").exists()
        assert not (root / "etc/wardrop/view.env").stat().st_mode & 0o007

        for service in services.values():
            service.keeps_feeding()
            service.process.send_signal(signal.SIGUSR1)
            service.starves()
            service.stop(signal.SIGABRT)
            service.start()
            service.says("READY=1")
        assert log.read_text().count("in <lambda>") >= 2  # where each hung
        services["wardrop-planner"].stop(signal.SIGKILL)
        services["wardrop-planner"].start()
        robot = [*WARDROP, "robot", "r1@0,0", "--speed", "20"]
        stack.callback(stack.enter_context(subprocess.Popen(robot, env=env)).kill)
        eventually(lambda: "task.done" in [payload["type"] for payload in receiver.taken], 500)
        assert Operator(planner, timeout=120).task("first").state == "done"

        metrics = type_in('curl -f 127.0.0.1:7470/metrics -H "Authorization: Bearer $TOKEN"')
        assert all(f"# TYPE {name} " in metrics for name in re.findall(r"`(wardrop_\w+)", PAGE))
        assert [service.stop(signal.SIGTERM) for service in services.values()] == [0, 0]


def test_the_bridges_unit_gives_a_command_that_reads_the_launch_file(tmp_path):
    unit = dict(settings((ROOT / "wardrop/systemd/wardrop-vda5050.service").read_text()))
    result = wardrop(*shlex.split(moved(unit["ExecStart"], tmp_path))[1:], timeout=120)
    assert "/etc/wardrop/site.toml: no such file" in result.stderr


COMPILING = """
import numba.extending
from msgs.sockets import Address
from wardrop.systemd.planner import watched
from wardrop.systemd.watchdog import Watchdog

def wait(what):
    print(what, flush=True)
    input()

def slow(): ...

@numba.extending.overload(slow)
def _():
    wait("compiling")
    return lambda: 1

with watched() as hear:
    wait("starting")
    hear(Address("127.0.0.1", 1))
    wait("hung")
    numba.njit(lambda: slow())()
    wait("hung")
    with Watchdog().excusing(0.5):
        wait("excused for too long")
"""


def test_the_watchdog_is_fed_while_the_planner_starts_or_compiles_and_not_while_it_hangs(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    command, env = [sys.executable, "-c", COMPILING], os.environ | {"PYTHONPATH": str(ROOT)}
    with Service(command, env, abstract=False, cwd=tmp_path, **pipes) as service:
        for phase in ("starting", "hung", "compiling", "hung", "excused for too long"):
            assert service.process.stdout.readline() == f"{phase}\n"
            (service.keeps_feeding if phase.endswith("ing") else service.starves)()
            service.process.stdin.write("\n")
        assert service.process.wait(120) == 0
