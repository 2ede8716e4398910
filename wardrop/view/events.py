"""The planner's events over HTTP: a page of them, or a stream of server-sent events."""

import asyncio
import time
from collections.abc import AsyncIterator
from typing import Annotated

import msgspec
from fastapi import Header, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from msgs.errors import NoAnswerError, RefusedError, WardropError
from msgs.events import MAX_EVENTS, Event, Events
from wardrop.follower import Follower, Place
from wardrop.view.bodies import Problem
from wardrop.view.guard import problem
from wardrop.view.routes import HTTP_STATUS, Acting, Routes, as_json, described
from wardrop.view.scene import Source, Wish

# In a request's scope: an event that is set when the server stops, which waits for every stream.
STOPPING = "wardrop.stopping"
MAX_STREAMS = 50
POLL_SECONDS = 0.05
HEARTBEAT_SECONDS = 5.0  # keeps a proxy from closing a quiet stream
RECONNECT_MILLISECONDS = 1000

Number = Annotated[int | None, Query(ge=0, le=2**53)]


class EventStream(StreamingResponse):
    media_type = "text/event-stream"


def event_routes(source: Source) -> Routes:
    routes = Routes("look", prefix="/api/events", tags=["events"])
    streams: set[Follower] = set()

    @routes.get("", **described(Events))
    def list_events(
        operator: Acting,
        after: Number = None,
        limit: Annotated[int, Query(ge=1, le=MAX_EVENTS)] = MAX_EVENTS,
        before: Number = None,
        task: str | None = None,
        robot: str | None = None,
    ) -> Response:
        """The first events after a number or, with no `after`, the newest. The oldest is first."""
        try:
            found = operator.events(after, limit=limit + 1, before=before, task=task, robot=robot)
        except RefusedError as error:
            return problem(*_explained(error))
        page = found[-limit:] if after is None else found[:limit]
        return as_json(Events(page, more=len(found) > limit))

    @routes.get("/stream", response_class=EventStream)
    async def stream_events(
        request: Request,
        operator: Acting,
        after: Number = None,
        last_event_id: Annotated[int | None, Header(ge=0, le=2**53)] = None,
    ) -> Response:
        """The events after `Last-Event-ID`, or after `after`, or else all that are kept."""
        if len(streams) >= MAX_STREAMS:
            return problem(429, "full", f"{MAX_STREAMS} streams are open already")
        follower = Follower(operator, Place(after if last_event_id is None else last_event_id))
        try:
            first = await read(follower)
        except RefusedError as error:
            return problem(*_explained(error))
        frames = send(follower, first, request.scope[STOPPING])
        return EventStream(frames, headers={"X-Accel-Buffering": "no"})

    async def read(follower: Follower) -> list[Event]:
        """Nothing while the planner is away: a browser that is refused never asks again."""
        scene = source.scene(Wish())
        if not (scene.connected and scene.status and follower.has_news(scene.status)):
            return []
        try:
            return await run_in_threadpool(follower.read, scene.status)
        except NoAnswerError:
            return []

    async def send(
        follower: Follower, events: list[Event], stopping: asyncio.Event
    ) -> AsyncIterator[bytes]:
        streams.add(follower)
        try:
            yield b"retry: %d\n\n" % RECONNECT_MILLISECONDS
            sent_at = time.monotonic()
            while not stopping.is_set():
                if events or time.monotonic() - sent_at > HEARTBEAT_SECONDS:
                    yield b"".join(map(_framed, events)) or b":\n\n"
                    sent_at = time.monotonic()
                await asyncio.sleep(POLL_SECONDS)
                events = await read(follower)
        except WardropError as error:
            why = Problem(*_explained(error)[1:])
            yield b"event: problem\ndata: %b\n\n" % msgspec.json.encode(why)
        finally:
            streams.discard(follower)

    return routes


def _framed(event: Event) -> bytes:
    return b"id: %d\ndata: %b\n\n" % (event.seq, msgspec.json.encode(event))


def _explained(error: WardropError) -> tuple[int, str, str]:
    if not isinstance(error, RefusedError):
        return 502, "no_answer", str(error)
    if error.code == "unknown":
        return 410, "pruned", str(error)
    return HTTP_STATUS.get(error.code, 422), error.code, str(error)
