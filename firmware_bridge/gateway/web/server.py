"""The HTTP server: uvicorn on the gateway's own event loop."""

import asyncio
import socket
from collections.abc import Iterator
from contextlib import contextmanager

import uvicorn
from starlette.types import ASGIApp

from ....edge.errors import EdgecastError
from ..config.protocol_tables import Endpoint

MAX_CONNECTIONS = 200


class _Server(uvicorn.Server):
    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # the service handles them, and stops this along with the rest


class WebServer:
    def __init__(self, app: ASGIApp, endpoint: Endpoint) -> None:
        family = socket.AF_INET6 if ":" in endpoint.host else socket.AF_INET
        try:
            self._socket = socket.create_server(endpoint, family=family)
        except OSError as error:
            cause = str(error.strerror).partition(" (while")[0]
            raise EdgecastError(f"cannot serve HTTP on {endpoint}: {cause}; change `http.listen` or --http") from error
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
            timeout_graceful_shutdown=2,
        )
        self._server = _Server(settings)
        self._task = asyncio.create_task(self._server.serve([self._socket]))

    async def stop(self) -> None:
        self._server.should_exit = True
        await self._task
        self._socket.close()
