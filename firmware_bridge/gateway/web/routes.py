"""What the gateway answers over HTTP."""

import asyncio
from collections.abc import Callable
from pathlib import Path

import msgspec
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp

from ..config.source_tables import ReadError
from ..engine import Gateway
from ..forecasts.outlook import Outlook
from ..inputs.posted_json import push_readings, push_weather
from ..outputs.metrics import GatewayCollector
from .guard import Guard, refusal
from .page_data import page_view

MAX_BODY_BYTES = 1 << 20
BODY_TIMEOUT_S = 30
_PAGE_FILES = {"/": "page.html", "/page.css": "page.css", "/page.js": "page.js"}
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self'; img-src data:",
    "X-Content-Type-Options": "nosniff",
}


def make_app(gateway: Gateway, token: str | None, broker_problem: Callable[[], str]) -> ASGIApp:
    api = _Api(gateway, broker_problem)
    routes = [
        *(Route(path, api.page_file) for path in _PAGE_FILES),
        Route("/page.json", api.page_data),
        Route("/api/forecast", api.forecast),
        Route("/api/readings", api.readings, methods=["POST"]),
        Route("/api/weather", api.weather, methods=["POST"]),
        Route("/healthz", api.health),
        Route("/metrics", api.metrics),
    ]
    return Guard(Starlette(routes=routes, exception_handlers={HTTPException: _refuse, ReadError: _refuse}), token)


class _Api:
    """Every handler is a coroutine, so that it runs on the one thread that owns the gateway."""

    def __init__(self, gateway: Gateway, broker_problem: Callable[[], str]) -> None:
        self._gateway = gateway
        self._broker_problem = broker_problem
        self._registry = CollectorRegistry()
        self._registry.register(GatewayCollector(gateway))
        self._files = {path: Path(__file__).with_name(name).read_bytes() for path, name in _PAGE_FILES.items()}

    async def page_file(self, request: Request) -> Response:
        path = request.scope["path"]
        return Response(self._files[path], 200, _HEADERS, _MEDIA_TYPES[Path(_PAGE_FILES[path]).suffix])

    async def page_data(self, request: Request) -> Response:
        problems = [*self._gateway.problems(), self._broker_problem()]
        return _json(page_view(self._gateway, self._asked_for(request)[0], problems))

    async def forecast(self, request: Request) -> Response:
        return _json({"meters": [msgspec.Raw(outlook.json) for outlook in self._asked_for(request)]})

    async def readings(self, request: Request) -> Response:
        return self._once_saved(push_readings(self._gateway, await _body(request)))

    async def weather(self, request: Request) -> Response:
        return self._once_saved(push_weather(self._gateway, await _body(request)))

    async def health(self, _request: Request) -> Response:
        """Open to anyone, so it names nothing."""
        return _json({"status": "degraded"}, 503) if self._gateway.store.problem else _json({"status": "ok"})

    async def metrics(self, _request: Request) -> Response:
        return Response(generate_latest(self._registry), 200, _HEADERS, CONTENT_TYPE_LATEST)

    def _asked_for(self, request: Request) -> list[Outlook]:
        outlooks, name = self._gateway.outlooks, request.query_params.get("meter")
        if name is None:
            return list(outlooks.values())
        if name not in outlooks:
            raise HTTPException(404, f"no meter is named {name[:60]!r}")
        return [outlooks[name]]

    def _once_saved(self, answer: object) -> Response:
        if not self._gateway.store.save():
            raise HTTPException(507, f"{self._gateway.store.problem}; send these again later")
        return _json(answer)


async def _body(request: Request) -> bytes:
    body = bytearray()

    async def read() -> None:
        async for chunk in request.stream():
            body.extend(chunk)
            if len(body) > MAX_BODY_BYTES:
                raise HTTPException(413, f"the body is over {MAX_BODY_BYTES >> 20} MB: send it in parts")

    try:
        await asyncio.wait_for(read(), BODY_TIMEOUT_S)
    except (asyncio.TimeoutError, ClientDisconnect) as error:
        raise HTTPException(408, f"the body did not arrive within {BODY_TIMEOUT_S} s") from error
    return bytes(body)


def _json(value: object, code: int = 200) -> Response:
    return Response(msgspec.json.encode(value), code, _HEADERS, "application/json")


async def _refuse(_request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail, error.headers)
    return refusal(400, str(error))
