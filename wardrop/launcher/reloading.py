"""A new map while running: read it elsewhere, let robots leave what changes, and then swap.

The swap is a restart with no gap. A new dispatcher takes up the journal, and gives every robot a
new session, so no report in the old map's numbers is read in the new one's.
"""

import secrets
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from msgs.errors import RefusedError, WardropError
from msgs.reloading import Reload, Reloading
from planner.config import PlannerConfig
from planner.control.dispatcher import Dispatcher
from planner.journal import Journal
from wardrop.launcher.changes import Changes, Parts

LEAVING_SECONDS = 30.0  # for which robots may drive out of what changes
STOPPING_SECONDS = 30.0  # and then to the end of what they have there
REMEMBERED = 100  # answers, for clients that ask again


class Prepared(NamedTuple):
    """A configuration that has started once, so its map holds the slow analyses."""

    config: PlannerConfig
    changes: Changes
    warnings: Sequence[str] = ()


Robots = list[dict[str, Any]]  # as the journal has them
# Has the files read and `prepare` called, away from the planner's loop.
Reader = Callable[[Parts, Robots], Future[Prepared]]


def prepare(config: PlannerConfig, old: Parts, robots: Robots) -> Prepared:
    """Start a planner on the side. The robots, the newest first, bring their shapes."""
    journal = Journal()
    for saved in reversed(robots):
        journal.put("robot", saved["robot"], saved)
    config.dispatcher("trial", journal).play_round(0.0)
    journal.close()
    return Prepared(config, Changes(old, Parts(config)), config.notes)


@dataclass
class _Attempt:
    request: Reload
    reading: Future[Prepared]
    progress: Reloading = field(default_factory=lambda: Reloading("reading"))
    clearing_since: float | None = None


class Reloader:
    """One reload at a time. Until its swap nothing is changed, in the journal or elsewhere."""

    def __init__(self, config: PlannerConfig, read: Reader) -> None:
        self.config, self._read = config, read
        self.on_swap: Callable[[Dispatcher], None] = lambda dispatcher: None
        self._parts = Parts(config)
        self._attempt: _Attempt | None = None
        self._ended: dict[str, Reloading | RefusedError] = {}
        self._is_signalled = False

    def signal(self) -> None:
        """Reload as soon as no other reload is under way. A signal handler may call it."""
        self._is_signalled = True

    def answer(self, request: Reload, dispatcher: Dispatcher) -> Reloading:
        if isinstance(ending := self._ended.get(request.id), RefusedError):
            raise RefusedError(ending.code, str(ending))
        if ending:
            return ending
        if self._attempt is None:
            dispatcher.commit()
            robots = dispatcher.journal.newest("robot", dict[str, Any])
            self._attempt = _Attempt(request, self._read(self._parts, robots))
        elif self._attempt.request.id != request.id:
            raise RefusedError("conflict", "another reload is under way; try again after it")
        return self._attempt.progress

    def review(self, dispatcher: Dispatcher, now: float) -> Dispatcher:
        """Take a reload a step further. Returns the dispatcher to go on with."""
        if self._is_signalled and not self._attempt:
            self._is_signalled = False
            self.answer(Reload(secrets.token_hex(8), by="SIGHUP"), dispatcher)
        if not (attempt := self._attempt) or not attempt.reading.done():
            return dispatcher
        request = attempt.request
        with dispatcher.events.caused(request.by or "operator", request.reason):
            try:
                prepared = attempt.reading.result()
                waits_for = [] if request.trial else self._clear(attempt, dispatcher, now)
            except WardropError as error:
                dispatcher.keep_off(())
                if not request.trial:
                    dispatcher.events.add("map.refused", str(error))
                code = error.code if isinstance(error, RefusedError) else "malformed"
                self._end(request, RefusedError(code, str(error)))
                return dispatcher
        changes = prepared.changes
        if waits_for:
            attempt.progress = Reloading("clearing", changes.differences, (), tuple(waits_for))
            return dispatcher
        warnings = *prepared.warnings, *changes.warnings(dispatcher)
        if not request.trial:
            dispatcher = self._swap(dispatcher, prepared, request, now)
        self._end(request, Reloading("done", changes.differences, warnings))
        return dispatcher

    def _clear(self, attempt: _Attempt, dispatcher: Dispatcher, now: float) -> list[str]:
        """The robots to wait for. One that drives a lane must not find that it has gone."""
        changes, is_first = attempt.reading.result().changes, attempt.clearing_since is None
        if attempt.clearing_since is None:
            attempt.clearing_since = now
        waited, robots = now - attempt.clearing_since, changes.driving(dispatcher)
        if waited < LEAVING_SECONDS and not dispatcher.closures.paused:
            members = dispatcher.roster.members
            inside = (name for name in changes.standing(dispatcher) if members[name].able)
            robots = list(dict.fromkeys([*robots, *inside]))
        if robots and waited > LEAVING_SECONDS + STOPPING_SECONDS:
            raise RefusedError(
                "conflict",
                f"lanes that would change are still released to {', '.join(robots)}:"
                " let each drive on, or take it off the floor and remove it, and reload again",
            )
        if robots:
            is_early = waited < LEAVING_SECONDS
            lanes = changes.entrances if is_early else changes.lanes - changes.ways_off_points
            dispatcher.keep_off(lanes, changes.gone)
        if robots and is_first:
            dispatcher.events.add("map.waiting", f"for {', '.join(robots)} to leave what changes")
        return robots

    def _swap(self, old: Dispatcher, new: Prepared, request: Reload, now: float) -> Dispatcher:
        old.commit()
        self.config, self._parts = new.config, new.changes.new
        dispatcher = new.config.successor(secrets.token_hex(4), old, now)
        self.on_swap(dispatcher)
        with dispatcher.events.caused(request.by or "operator", request.reason):
            dispatcher.events.add("map.reloaded", str(new.changes))
        dispatcher.commit()
        return dispatcher

    def _end(self, request: Reload, ending: Reloading | RefusedError) -> None:
        self._attempt, self._ended[request.id] = None, ending
        if len(self._ended) > REMEMBERED:
            del self._ended[next(iter(self._ended))]
