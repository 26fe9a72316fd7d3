"""The answers that every service gives: JSON, a refusal, and the files of its page."""

from collections.abc import Mapping
from pathlib import Path

import msgspec
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

HEADERS = {
    "Cache-Control": "no-cache",
    "Content-Security-Policy": "default-src 'self'; img-src data:",
    "X-Content-Type-Options": "nosniff",
}
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def json_response(value: object, code: int = 200) -> Response:
    return Response(msgspec.json.encode(value), code, HEADERS, "application/json")


def refusal(code: int, message: str, headers: Mapping[str, str] | None = None) -> Response:
    return Response(msgspec.json.encode({"error": message}), code, headers, "application/json")


def file_route(url_path: str, file: Path) -> Route:
    """The file is read now, so that an upgrade under a running service cannot mix two versions."""
    content = file.read_bytes()

    async def answer(_request: Request) -> Response:
        return Response(content, 200, HEADERS, _MEDIA_TYPES[file.suffix])

    return Route(url_path, answer)
