"""Send scenes to one page, each only when the page asks: a slow one skips some, and none queue."""

import asyncio
import contextlib
import time
from typing import Any

import msgspec
from fastapi import WebSocket, WebSocketDisconnect

from msgs.errors import InputError
from wardrop.view.bodies import AskWebhook
from wardrop.view.scene import Source, Wish

SUBPROTOCOL = "wardrop"
POLL_SECONDS = 0.02
# With no news, the page gets an empty answer after this long, and can wish for something else.
PATIENCE_SECONDS = 0.25
INVALID_DATA, SERVER_ERROR = 1007, 1011


async def stream_scenes(socket: WebSocket, source: Source, webhook: AskWebhook) -> None:
    """With each scene goes the field `webhook`, if that has changed."""
    await socket.accept(SUBPROTOCOL if SUBPROTOCOL in socket.scope["subprotocols"] else None)
    shown: dict[str, Any] = {}
    with contextlib.suppress(WebSocketDisconnect, RuntimeError):  # the page has gone
        try:
            while (request := await socket.receive())["type"] == "websocket.receive":
                wish = msgspec.json.decode(request.get("text") or "", type=Wish)
                news = await _next_news(source, webhook, wish, shown)
                shown |= news
                await socket.send_text(msgspec.json.encode(news).decode())
        except msgspec.DecodeError:
            await socket.close(INVALID_DATA)
        except InputError as error:
            await socket.close(SERVER_ERROR, ascii(str(error))[-100:])


async def _next_news(
    source: Source, webhook: AskWebhook, wish: Wish, shown: dict[str, Any]
) -> dict[str, Any]:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        scene = await asyncio.to_thread(source.scene, wish)
        fields = (msgspec.structs.asdict(scene) | {"webhook": webhook()}).items()
        news = {name: now for name, now in fields if name not in shown or shown[name] != now}
        is_recorded = scene.last_step is not None  # and so will not change by waiting
        if news or is_recorded or time.monotonic() > deadline:
            return news
        await asyncio.sleep(POLL_SECONDS)
