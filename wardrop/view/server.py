"""The web application, and the server that runs it."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import FastAPI, Response, WebSocket
from fastapi.responses import JSONResponse
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from starlette.types import ASGIApp

from msgs.operating import Done
from msgs.operator import Operator
from wardrop.view import api
from wardrop.view.bodies import Health
from wardrop.view.feed import Feed
from wardrop.view.guard import Guard, problem
from wardrop.view.listener import Listener
from wardrop.view.metrics import FleetMetrics
from wardrop.view.routes import Calling, Routes, as_json, described, explain_errors
from wardrop.view.scene import Source, Wish
from wardrop.view.stream import stream_scenes
from wardrop.view.tokens import Caller, Token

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


def serve_live(listener: Listener, operator: Operator, announce: Callable[[str], None]) -> None:
    """Serve a planner's view, whether or not the planner runs yet."""
    with Feed(operator) as feed:
        serve(listener, live_app(feed, operator, listener.tokens), announce)


def serve(listener: Listener, app: ASGIApp, announce: Callable[[str], None]) -> None:
    """Serve until a signal comes. `announce` is told the page's URL."""
    config = uvicorn.Config(
        app,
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
        uvicorn.Server(config).run([socket])


def live_app(source: Source, operator: Operator, tokens: Sequence[Token] | None) -> ASGIApp:
    routers = *api.task_routes(operator), *api.fleet_routes(operator), _metrics_route(source)
    return build_app(source, routers, tokens or ())


def build_app(source: Source, routers: Iterable[Routes], tokens: Sequence[Token]) -> ASGIApp:
    """The page and its scenes, with some more routes."""
    app = FastAPI(
        title="Wardrop",
        version=API_VERSION,
        openapi_url=None,  # it would be served past `Routes`
        generate_unique_id_function=lambda route: route.name,
    )
    explain_errors(app)
    everything = *_watching_routes(source), _own_routes(app), *routers, _page_routes()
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


def _watching_routes(source: Source) -> list[Routes]:
    """These take no thread, so they answer while requests to a silent planner have every one."""
    look, probe = Routes("look", tags=["monitoring"]), Routes("nothing", tags=["monitoring"])

    @look.websocket("/scenes")
    async def scenes(socket: WebSocket) -> None:
        await stream_scenes(socket, source)

    @look.get("/api/health", **described(Health))
    async def get_health() -> Response:
        """`connected` says whether the planner has been heard in the last three seconds."""
        return as_json(Health(source.scene(Wish()).connected))

    @probe.get("/api/ready", **described(Done))
    async def get_ready() -> Response:
        """Fails with 503 unless the planner has been heard in the last three seconds."""
        if source.scene(Wish()).connected:
            return as_json(Done())
        return problem(503, "no_answer", "the planner is not heard")

    return [look, probe]


def _metrics_route(source: Source) -> Routes:
    routes, registry = Routes("look", tags=["monitoring"]), CollectorRegistry()
    registry.register(FleetMetrics(source))

    @routes.get("/metrics", response_class=Response)
    async def get_metrics() -> Response:
        """The fleet's figures in Prometheus's text format."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    return routes
