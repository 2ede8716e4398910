"""The web application, and the server that runs it."""

import asyncio
from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import FastAPI, Response, WebSocket
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from starlette.types import ASGIApp, Receive, Scope, Send

from msgs.operating import Done
from msgs.operator import Operator
from wardrop.systemd.watchdog import Watchdog
from wardrop.view import api
from wardrop.view.bodies import AskWebhook, Health
from wardrop.view.delays import delay_routes
from wardrop.view.events import STOPPING, event_routes
from wardrop.view.feed import Feed
from wardrop.view.guard import Guard, problem
from wardrop.view.listener import Listener
from wardrop.view.metrics import FleetMetrics
from wardrop.view.receiver import read_receiver
from wardrop.view.routes import Calling, Routes, as_json, described, explain_errors
from wardrop.view.scene import Source, Wish
from wardrop.view.stream import stream_scenes
from wardrop.view.tokens import Caller, Token
from wardrop.view.webhook import Webhook

PAGE = Path(__file__).parent / "page"
MEDIA_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
API_VERSION = "1"
MAX_WISH_BYTES = 4096
MAX_CONNECTIONS = 500


class _Server(uvicorn.Server):
    """Feeds systemd's watchdog from its own loop, and has the app's streams end with it."""

    def __init__(self, config: uvicorn.Config, stopping: asyncio.Event) -> None:
        super().__init__(config)
        self._stopping, self._watchdog = stopping, Watchdog()

    async def main_loop(self) -> None:
        self._watchdog.ready()
        await super().main_loop()
        self._stopping.set()

    async def on_tick(self, counter: int) -> bool:
        self._watchdog.feed()
        return await super().on_tick(counter)


def serve_live(listener: Listener, operator: Operator, announce: Callable[[str], None]) -> None:
    """Serve a planner's view, whether or not the planner runs yet."""
    feed, receiver = Feed(operator), read_receiver()
    webhook = Webhook(receiver, feed, operator) if receiver else None
    app = live_app(feed, operator, listener.tokens, webhook.status if webhook else _no_webhook)
    with feed, webhook or nullcontext():
        serve(listener, app, announce)


def serve(listener: Listener, app: ASGIApp, announce: Callable[[str], None]) -> None:
    """Serve until a signal comes. `announce` is told the page's URL."""
    stopping = asyncio.Event()

    async def telling_app(scope: Scope, receive: Receive, send: Send) -> None:
        await app({**scope, STOPPING: stopping}, receive, send)

    config = uvicorn.Config(
        telling_app,
        lifespan="off",
        log_config=None,
        log_level="error",
        access_log=False,
        server_header=False,
        proxy_headers=False,
        limit_concurrency=MAX_CONNECTIONS,
        ws_max_size=MAX_WISH_BYTES,
        ws_per_message_deflate=not (listener.address is None or listener.address.is_loopback),
        timeout_graceful_shutdown=6,
    )
    with listener.listen() as socket:
        host, port = socket.getsockname()
        announce(f"http://{'127.0.0.1' if host == '0.0.0.0' else host}:{port}/")
        _Server(config, stopping).run([socket])


def _no_webhook() -> None:
    return None


def live_app(
    source: Source,
    operator: Operator,
    tokens: Sequence[Token] | None,
    webhook: AskWebhook = _no_webhook,
) -> ASGIApp:
    routers = *api.task_routes(), *api.fleet_routes(), event_routes(source), delay_routes(source)
    return build_app(
        source, [*routers, _metrics_route(source, webhook)], tokens or (), operator, webhook
    )


def build_app(
    source: Source,
    routers: Iterable[Routes],
    tokens: Sequence[Token],
    operator: Operator | None = None,
    webhook: AskWebhook = _no_webhook,
) -> ASGIApp:
    """The page and its scenes, with some more routes."""
    app = FastAPI(
        title="Wardrop",
        version=API_VERSION,
        openapi_url=None,  # it would be served past `Routes`
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.operator = operator
    explain_errors(app)
    everything = *_watching_routes(source, webhook), _own_routes(app), *routers, _page_routes()
    public = {path for routes in everything for path in routes.add_to(app)}
    bearer: dict[str, Any] = {"token": {"type": "http", "scheme": "bearer"}}
    app.openapi().setdefault("components", {})["securitySchemes"] = bearer
    return Guard(app, tokens, public)


def _page_routes() -> Routes:
    routes = Routes("nothing", include_in_schema=False)

    def add(path: str, file: Path) -> None:
        @routes.api_route(path, methods=["GET", "HEAD"])
        async def send_file() -> Response:
            return Response(file.read_bytes(), media_type=MEDIA_TYPES[file.suffix])

    add("/", PAGE / "index.html")
    for file in PAGE.iterdir():
        if file.suffix in MEDIA_TYPES:
            add(f"/{file.name}", file)
    return routes


def _own_routes(app: FastAPI) -> Routes:
    routes = Routes("token", tags=["access"])

    @routes.get("/api/token", **described(Caller))
    async def get_token(caller: Calling) -> Response:
        """The name and the rights of the caller's token."""
        return as_json(caller)

    @routes.get("/openapi.json", include_in_schema=False)
    async def describe_api() -> Response:
        return JSONResponse(app.openapi())

    return routes


def _watching_routes(source: Source, webhook: AskWebhook) -> list[Routes]:
    """These take no thread, so they answer while requests to a silent planner have every one."""
    look, probe = Routes("look", tags=["monitoring"]), Routes("nothing", tags=["monitoring"])

    @look.websocket("/scenes")
    async def scenes(socket: WebSocket) -> None:
        await stream_scenes(socket, source, webhook)

    @look.get("/api/health", **described(Health))
    async def get_health() -> Response:
        """`connected` says whether the planner has been heard in the last three seconds."""
        return as_json(Health(source.scene(Wish()).connected, webhook()))

    @probe.get("/api/ready", **described(Done))
    async def get_ready() -> Response:
        """Fails with 503 unless the planner has been heard in the last three seconds."""
        if source.scene(Wish()).connected:
            return as_json(Done())
        return problem(503, "no_answer", "the planner is not heard")

    return [look, probe]


def _metrics_route(source: Source, webhook: AskWebhook) -> Routes:
    routes, registry = Routes("look", tags=["monitoring"]), CollectorRegistry()
    registry.register(FleetMetrics(source, webhook))

    @routes.get("/metrics", response_class=Response)
    async def get_metrics() -> Response:
        """The fleet's figures in Prometheus's text format."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    return routes
