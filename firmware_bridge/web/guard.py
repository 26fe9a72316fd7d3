"""What a request must pass before it reaches a route: rate, token, host and origin."""

import base64
import hmac
import time
from collections import Counter
from urllib.parse import urlsplit

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from .endpoint import is_loopback
from .responses import refusal

RATE_WINDOW_S = 10
MAX_REQUESTS_PER_WINDOW = 2000  # from one address


class Guard:
    """`token_setting` names the key or flag by which the user gives a token."""

    def __init__(self, app: ASGIApp, token: str | None, token_setting: str) -> None:
        self._app = app
        self._token = token
        self._token_setting = token_setting
        self._window = 0
        self._requests: Counter[str] = Counter()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await (self._refuse(scope) or self._app)(scope, receive, send)

    def _refuse(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        if self._too_many(scope["client"][0] if scope.get("client") else ""):
            message = f"over {MAX_REQUESTS_PER_WINDOW} requests in {RATE_WINDOW_S} s: ask less often, or send one list"
            return refusal(429, message, {"Retry-After": str(RATE_WINDOW_S)})
        if scope["path"] == "/healthz":
            return None
        if self._token and not hmac.compare_digest(_offered_token(headers), self._token.encode()):
            message = "send the token as `Authorization: Bearer TOKEN`, or as the password"
            return refusal(401, message, {"WWW-Authenticate": 'Basic realm="edgecast", charset="UTF-8"'})
        # A web page open on this machine can reach loopback too, under its own name or from its own origin.
        host = headers.get("host", "localhost")
        if not self._token and not is_loopback(_host_name(host)):
            return refusal(403, f"without a token only localhost is served: set {self._token_setting}")
        if scope["method"] == "POST" and headers.get("origin", f"://{host}").partition("://")[2] != host:
            return refusal(403, "another site's page may not post here")
        return None

    def _too_many(self, client: str) -> bool:
        window = int(time.monotonic() // RATE_WINDOW_S)
        if window != self._window:
            self._window = window
            self._requests.clear()
        self._requests[client] += 1
        return self._requests[client] > MAX_REQUESTS_PER_WINDOW


def _offered_token(headers: Headers) -> bytes:
    scheme, _, credentials = headers.get("authorization", "").partition(" ")
    if scheme.lower() != "basic":
        return credentials.strip().encode("latin-1")
    try:
        return base64.b64decode(credentials).partition(b":")[2]
    except ValueError:
        return b""


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
