"""Where to listen, and the token that it takes to listen beyond this machine. It needs no web library."""

import ipaddress
from typing import NamedTuple
from urllib.parse import urlsplit

from ...edge.errors import EdgecastError

MIN_TOKEN_LENGTH = 16


class Endpoint(NamedTuple):
    host: str
    port: int

    @classmethod
    def parse(cls, text: str) -> "Endpoint":
        try:
            parts = urlsplit(f"//{text}")
            host, port = parts.hostname, parts.port
        except ValueError:
            host = port = None
        if not host or port is None:
            raise ValueError(f"{text!r} is not HOST:PORT, such as 127.0.0.1:8080")
        return cls(host, port)

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def check_token(endpoint: Endpoint, token: str | None, token_setting: str) -> None:
    """`token_setting` names the key or flag by which the user gives one."""
    if token is None and not is_loopback(endpoint.host):
        raise EdgecastError(
            f"HTTP on {endpoint} is open beyond this machine, so it needs a token: "
            f"set {token_setting}, or listen on 127.0.0.1"
        )
    if token is not None and len(token) < MIN_TOKEN_LENGTH:
        raise EdgecastError(
            f"the HTTP token has under {MIN_TOKEN_LENGTH} characters: make one with `openssl rand -hex 24`"
        )
