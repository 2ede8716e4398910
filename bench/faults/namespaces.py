"""A network namespace for each node, joined by a bridge that leads nowhere else."""

import os
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from msgs.errors import WardropError

SWITCH = "switch"

CUT = """
table ip partition {
    chain incoming { type filter hook input priority 0; policy drop; }
    chain outgoing { type filter hook postrouting priority 0; policy drop; }
}
"""


class Namespaces:
    """The hosts of one trial."""

    def __init__(self, hosts: Sequence[str]) -> None:
        self.addresses = {host: f"10.77.0.{number}" for number, host in enumerate(hosts, 1)}

    def name(self, host: str) -> str:
        return f"wardrop-{os.getpid()}-{host}"

    def enter(self, host: str) -> list[str]:
        """What to put before a command to run it on a host."""
        return ["ip", "netns", "exec", self.name(host)]

    def cut(self, host: str) -> None:
        """Drop a host's packets both ways, with no word to either end."""
        _run([*self.enter(host), "nft", "-f", "-"], CUT)

    def heal(self, host: str) -> None:
        _run([*self.enter(host), "nft", "flush", "ruleset"])

    def wire(self) -> None:
        self._ip(SWITCH, "link add bridge0 up type bridge")
        for host, address in self.addresses.items():
            self._ip(SWITCH, f"link add {host} type veth peer name eth0 netns {self.name(host)}")
            self._ip(SWITCH, f"link set {host} master bridge0 up")
            self._ip(host, f"address add {address}/24 dev eth0")
            self._ip(host, "link set eth0 up")
            self._ip(host, "link set lo up")

    def _ip(self, host: str, command: str) -> None:
        _run(["ip", "-n", self.name(host), *command.split()])


@contextmanager
def namespaces(hosts: Sequence[str]) -> Iterator[Namespaces]:
    """Needs root. Links and rules live only inside the namespaces, and go when those do."""
    network = Namespaces(hosts)
    with ExitStack() as stack:
        for name in map(network.name, (SWITCH, *hosts)):
            delete = ["ip", "netns", "delete", name]
            stack.callback(subprocess.run, delete, capture_output=True, start_new_session=True)
            _run(["ip", "netns", "add", name])
        network.wire()
        yield network


def _run(command: list[str], text: str = "") -> None:
    try:
        done = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
    except FileNotFoundError:
        raise WardropError("namespaces need the programs ip and nft") from None
    if done.returncode:
        raise WardropError(f"{' '.join(command)}: {done.stderr.strip()}")
