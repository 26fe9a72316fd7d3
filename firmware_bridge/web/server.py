"""The HTTP server: uvicorn, on the caller's event loop or on a thread of its own."""

import asyncio
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp

from ...edge.errors import EdgecastError
from .endpoint import Endpoint

MAX_CONNECTIONS = 200
CLOSING_S = 2


class _Server(uvicorn.Server):
    """It listens from the moment that it is made. `listen_setting` names the key or flag that gave `endpoint`."""

    def __init__(self, app: ASGIApp, endpoint: Endpoint, listen_setting: str) -> None:
        family = socket.AF_INET6 if ":" in endpoint.host else socket.AF_INET
        try:
            self._socket = socket.create_server(endpoint, family=family)
        except OSError as error:
            cause = str(error.strerror).partition(" (while")[0]
            raise EdgecastError(f"cannot serve HTTP on {endpoint}: {cause}; change {listen_setting}") from error
        self.url = f"http://{Endpoint(endpoint.host, self._socket.getsockname()[1])}/"
        settings = uvicorn.Config(
            app,
            lifespan="off",
            ws="none",
            log_config=None,
            log_level="error",
            proxy_headers=False,
            server_header=False,
            limit_concurrency=MAX_CONNECTIONS,
            timeout_graceful_shutdown=CLOSING_S,
        )
        super().__init__(settings)

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the service handles them, and stops this along with the rest

    async def answer(self) -> None:
        with self._socket:
            await self.serve([self._socket])


class WebServer:
    """Answers on the running event loop."""

    def __init__(self, app: ASGIApp, endpoint: Endpoint, listen_setting: str) -> None:
        self._server = _Server(app, endpoint, listen_setting)
        self.url = self._server.url
        self._task = asyncio.create_task(self._server.answer())

    async def stop(self) -> None:
        self._server.should_exit = True
        await self._task


class BackgroundServer:
    """Answers on a thread of its own, so that no client can hold up the caller."""

    def __init__(self, app: ASGIApp, endpoint: Endpoint, listen_setting: str) -> None:
        self._server = _Server(app, endpoint, listen_setting)
        self.url = self._server.url
        self._thread = threading.Thread(target=asyncio.run, args=[self._server.answer()], name="http", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._server.should_exit = True
        self._thread.join(CLOSING_S + 1)
