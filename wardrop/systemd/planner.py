"""Feed the watchdog from the planner's loop, and excuse that loop while it starts or compiles."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from numba.core import event

from msgs.sockets import Address
from wardrop.systemd.watchdog import Watchdog


@contextmanager
def watched() -> Iterator[Callable[[object], None]]:
    """Yields what is to hear all that the planner's job tells, as it does from its loop."""
    watchdog = Watchdog()
    # Numba holds this lock while it compiles, and while it loads compiled code.
    with event.install_listener("numba:compiler_lock", _Excuse(watchdog)), ExitStack() as starting:
        starting.enter_context(watchdog.excusing())

        def hear(news: object) -> None:
            if isinstance(news, Address):
                starting.close()
                watchdog.ready()
            watchdog.feed()

        yield hear


class _Excuse(event.Listener):
    """Kernels compile those that they call. The outermost one's limit holds for all."""

    def __init__(self, watchdog: Watchdog) -> None:
        self._watchdog, self._depth, self._excuse = watchdog, 0, ExitStack()

    def on_start(self, _: event.Event) -> None:
        if not self._depth:
            self._excuse.enter_context(self._watchdog.excusing())
        self._depth += 1

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if not self._depth:
            self._excuse.close()
