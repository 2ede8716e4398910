"""A process that can be frozen, killed and started again, and that never outlives the trial."""

import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path

from msgs.errors import WardropError

ROOT = Path(__file__).parents[2]
DIES_WITH_PARENT = ("setpriv", "--pdeathsig", "KILL")


class Node:
    def __init__(self, command: Sequence[object], log: Path) -> None:
        self.log = log
        self._command = [*DIES_WITH_PARENT, *map(str, command)]
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def started(self) -> bool:
        return self._process is not None

    def start(self) -> None:
        with self.log.open("ab") as log:
            self._process = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                cwd=ROOT,
                start_new_session=True,
            )

    def kill(self) -> None:
        if self._process:
            with self._process as process:
                process.kill()
            self._process = None

    def freeze(self) -> None:
        self._signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self._signal(signal.SIGCONT)

    def close_input(self) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.close()

    def has_finished(self) -> bool:
        """Whether it has ended by itself. Raises if it has crashed."""
        code = self._process.poll() if self._process else None
        if code:
            raise WardropError(
                f"{self.log.stem} exited with {code}:\n{self.log.read_text()[-3000:]}"
            )
        return code == 0

    def _signal(self, number: int) -> None:
        if self._process:
            self._process.send_signal(number)
