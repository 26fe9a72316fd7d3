"""The `[http]`, `[bacnet]`, `[modbus]` and `[mqtt]` tables of gateway.toml."""

import ipaddress
import os
from pathlib import Path
from typing import Annotated, NamedTuple
from urllib.parse import urlsplit

from msgspec import Meta

from ....edge.errors import EdgecastError
from .source_tables import Port, Table, Text

MIN_TOKEN_LENGTH = 16
TopicLevels = Annotated[str, Meta(pattern=r"^[^+#\x00]*$", max_length=200)]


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


class _Listener(Table, frozen=True, kw_only=True):
    listen: str

    def __post_init__(self) -> None:
        Endpoint.parse(self.listen)

    @property
    def endpoint(self) -> Endpoint:
        return Endpoint.parse(self.listen)


class HttpConfig(_Listener, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:8080"
    token_file: Text | None = None
    token_env: Text | None = None

    def token(self) -> str | None:
        token = _secret("http.token", self.token_file, self.token_env)
        if token is None and not is_loopback(self.endpoint.host):
            raise EdgecastError(
                f"HTTP on {self.listen} is open beyond this machine, so it needs a token: "
                "set `http.token_file` or `http.token_env`, or listen on 127.0.0.1"
            )
        if token is not None and len(token) < MIN_TOKEN_LENGTH:
            raise EdgecastError(
                f"the HTTP token has under {MIN_TOKEN_LENGTH} characters: make one with `openssl rand -hex 24`"
            )
        return token


class ModbusConfig(_Listener, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:5020"


class BacnetConfig(Table, frozen=True, kw_only=True):
    device_id: Annotated[int, Meta(ge=0, le=4194302)]
    address: str = "127.0.0.1/32"
    port: Port = 47808

    def __post_init__(self) -> None:
        try:
            usable = not ipaddress.IPv4Interface(self.address).ip.is_unspecified
        except ValueError:
            usable = False
        if not usable:
            raise ValueError("`address` must be this machine's own, with its prefix length, such as 192.168.1.20/24")


class MqttConfig(Table, frozen=True, kw_only=True):
    host: Text = "127.0.0.1"
    port: Port | None = None
    tls: bool = False
    ca_file: Text | None = None
    cert_file: Text | None = None
    key_file: Text | None = None
    username: Text | None = None
    password_file: Text | None = None
    password_env: Text | None = None
    prefix: TopicLevels = "edgecast"
    discovery_prefix: TopicLevels = "homeassistant"  # empty for none

    def __post_init__(self) -> None:
        if not self.tls and (self.ca_file or self.cert_file or self.key_file):
            raise ValueError("`ca_file`, `cert_file` and `key_file` need `tls = true`")
        if not self.username and (self.password_file or self.password_env):
            raise ValueError("a password needs `username`")
        if not self.prefix:
            raise ValueError("`prefix` cannot be empty")

    @property
    def broker_port(self) -> int:
        return self.port or (8883 if self.tls else 1883)

    @property
    def status_topic(self) -> str:
        return f"{self.prefix}/status"

    def forecast_topic(self, meter: str) -> str:
        level = meter.translate({ord(character): f"%{ord(character):02X}" for character in "%/+#"})
        return f"{self.prefix}/{level}/forecast"

    def password(self) -> str | None:
        return _secret("mqtt.password", self.password_file, self.password_env)


def _secret(key: str, file: str | None, variable: str | None) -> str | None:
    if file and variable:
        raise EdgecastError(f"set `{key}_file` or `{key}_env`, not both")
    if variable:
        if not os.environ.get(variable):
            raise EdgecastError(f"`{key}_env` names {variable}, which is not set in the environment")
        return os.environ[variable]
    try:
        return Path(file).read_text("utf-8-sig").strip() if file else None
    except (OSError, UnicodeDecodeError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8 text"
        raise EdgecastError(f"cannot read `{key}_file`, {file}: {cause}") from error
