"""What the gateway answers over HTTP."""

import asyncio
from collections.abc import Sequence
from pathlib import Path
from typing import Protocol

import msgspec
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, generate_latest
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route
from starlette.types import ASGIApp

from ...web.guard import Guard
from ...web.responses import HEADERS, file_route, json_response, refusal
from ..config.source_tables import ReadError
from ..engine import Gateway
from ..forecasts.outlook import Outlook
from ..inputs.posted_json import push_readings, push_weather
from ..outputs.metrics import GatewayCollector
from .page_data import page_view

MAX_BODY_BYTES = 1 << 20
BODY_TIMEOUT_S = 30
_PAGE_FILES = {"/": "page.html", "/page.css": "page.css", "/page.js": "page.js"}


class Link(Protocol):
    """A connection whose trouble the page shows."""

    @property
    def problem(self) -> str: ...


def make_app(gateway: Gateway, token: str | None, links: Sequence[Link]) -> ASGIApp:
    api = _Api(gateway, links)
    routes = [
        *(file_route(path, Path(__file__).with_name(name)) for path, name in _PAGE_FILES.items()),
        Route("/page.json", api.page_data),
        Route("/api/forecast", api.forecast),
        Route("/api/demand", api.demand),
        Route("/api/readings", api.readings, methods=["POST"]),
        Route("/api/weather", api.weather, methods=["POST"]),
        Route("/healthz", api.health),
        Route("/metrics", api.metrics),
    ]
    app = Starlette(routes=routes, exception_handlers={HTTPException: _refuse, ReadError: _refuse})
    return Guard(app, token, "`http.token_file`")


class _Api:
    """Every handler is a coroutine, so that it runs on the one thread that owns the gateway."""

    def __init__(self, gateway: Gateway, links: Sequence[Link]) -> None:
        self._gateway = gateway
        self._links = links
        self._registry = CollectorRegistry()
        self._registry.register(GatewayCollector(gateway))

    async def page_data(self, request: Request) -> Response:
        problems = [*self._gateway.problems(), *(link.problem for link in self._links)]
        return json_response(page_view(self._gateway, self._asked_for(request)[0], problems))

    async def forecast(self, request: Request) -> Response:
        return json_response({"meters": [msgspec.Raw(outlook.json) for outlook in self._asked_for(request)]})

    async def demand(self, request: Request) -> Response:
        return json_response({"meters": [msgspec.Raw(outlook.demand_json) for outlook in self._asked_for(request)]})

    async def readings(self, request: Request) -> Response:
        return self._once_saved(push_readings(self._gateway, await _body(request)))

    async def weather(self, request: Request) -> Response:
        return self._once_saved(push_weather(self._gateway, await _body(request)))

    async def health(self, _request: Request) -> Response:
        """Open to anyone, so it names nothing."""
        return (
            json_response({"status": "degraded"}, 503)
            if self._gateway.store.problem
            else json_response({"status": "ok"})
        )

    async def metrics(self, _request: Request) -> Response:
        return Response(generate_latest(self._registry), 200, HEADERS, CONTENT_TYPE_LATEST)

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
        return json_response(answer)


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


async def _refuse(_request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return refusal(error.status_code, error.detail, error.headers)
    return refusal(400, str(error))
