"""The web application, and the server that runs it."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import uvicorn
from fastapi import APIRouter, FastAPI, Request, Response, WebSocket
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from starlette.types import ASGIApp

from msgs.operator import Operator
from wardrop.view import api
from wardrop.view.feed import Feed
from wardrop.view.guard import Guard
from wardrop.view.listener import Listener
from wardrop.view.metrics import FleetMetrics
from wardrop.view.scene import Source, Wish
from wardrop.view.stream import stream_scenes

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
        serve(listener, live_app(feed, operator, listener.token), announce)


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


def live_app(source: Source, operator: Operator, token: str | None) -> ASGIApp:
    routes = api.task_routes(operator), api.fleet_routes(operator), _metrics_route(source)
    return build_app(source, routes, token)


def build_app(source: Source, routers: Iterable[APIRouter], token: str | None) -> ASGIApp:
    """The page and its scenes, with some more routes."""
    app = FastAPI(
        title="Wardrop",
        version=API_VERSION,
        docs_url=None,  # these two pages load scripts from the internet
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    api.explain_errors(app)
    for router in (_watching_routes(source), *routers):
        app.include_router(router)
    if token:
        bearer: dict[str, Any] = {"token": {"type": "http", "scheme": "bearer"}}
        app.openapi().setdefault("components", {})["securitySchemes"] = bearer
        app.openapi()["security"] = [{"token": []}]
    files = {f"/{file.name}": file for file in PAGE.iterdir() if file.suffix in MEDIA_TYPES}
    files["/"] = PAGE / "index.html"
    for path, file in files.items():
        app.router.add_route(path, partial(_send_file, file), include_in_schema=False)
    return Guard(app, token, public=files)


def _send_file(file: Path, request: Request) -> Response:
    return Response(file.read_bytes(), media_type=MEDIA_TYPES[file.suffix])


def _watching_routes(source: Source) -> APIRouter:
    routes = APIRouter(tags=["monitoring"])

    @routes.websocket("/scenes")
    async def scenes(socket: WebSocket) -> None:
        await stream_scenes(socket, source)

    @routes.get("/api/health")
    def get_health() -> dict[str, bool]:
        """`connected` says whether the planner has been heard in the last three seconds."""
        return {"connected": source.scene(Wish()).connected}

    return routes


def _metrics_route(source: Source) -> APIRouter:
    routes, registry = APIRouter(tags=["monitoring"]), CollectorRegistry()
    registry.register(FleetMetrics(source))

    @routes.get("/metrics", response_class=Response)
    def get_metrics() -> Response:
        """The fleet's figures in Prometheus's text format."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    return routes
