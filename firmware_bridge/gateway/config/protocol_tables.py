"""The `[http]`, `[bacnet]`, `[modbus]`, `[mqtt]` and `[weather_forecast]` tables of gateway.toml."""

import ipaddress
import os
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from msgspec import Meta

from ....edge.errors import EdgecastError
from ...web.endpoint import Endpoint, check_token
from .source_tables import BACNET_PORT, DeviceId, Port, Table, Text

TopicLevels = Annotated[str, Meta(pattern=r"^[^+#\x00]*$", max_length=200)]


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
        check_token(self.endpoint, token, "`http.token_file` or `http.token_env`")
        return token


class ModbusConfig(_Listener, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:5020"


class BacnetConfig(Table, frozen=True, kw_only=True):
    device_id: DeviceId
    address: str = "127.0.0.1/32"
    port: Port = BACNET_PORT
    bbmd: Text | None = None  # to register with, as a foreign device
    vendor_id: Annotated[int, Meta(ge=0, le=65535)] = 999  # bacpypes3's, for want of one's own
    vendor_name: Annotated[str, Meta(min_length=1, max_length=100)] = "BACpypes"

    def __post_init__(self) -> None:
        try:
            usable = not ipaddress.IPv4Interface(self.address).ip.is_unspecified
        except ValueError:
            usable = False
        if not usable:
            raise ValueError("`address` must be this machine's own, with its prefix length, such as 192.168.1.20/24")
        host, colon, port = (self.bbmd or "").partition(":")
        if self.bbmd and not (_is_ipv4(host) and (not colon or (port.isdecimal() and 0 < int(port) < 1 << 16))):
            raise ValueError("`bbmd` is an IPv4 address with an optional port, such as 192.168.2.1:47808")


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

    def meter_topic(self, meter: str, subject: str) -> str:
        level = meter.translate({ord(character): f"%{ord(character):02X}" for character in "%/+#"})
        return f"{self.prefix}/{level}/{subject}"

    def password(self) -> str | None:
        return _secret("mqtt.password", self.password_file, self.password_env)


class WeatherServiceConfig(Table, frozen=True, kw_only=True):
    url: Annotated[str, Meta(pattern=r"^https?://[!-~]+$", max_length=1000)]
    latitude: Annotated[float, Meta(ge=-90, le=90)]
    longitude: Annotated[float, Meta(ge=-180, le=180)]
    poll_s: Annotated[float, Meta(ge=60, le=86400)] = 3600.0
    api_key_file: Text | None = None
    api_key_env: Text | None = None

    def __post_init__(self) -> None:
        if not self.host:
            raise ValueError("`url` names no host")

    @property
    def host(self) -> str:
        return urlsplit(self.url).hostname or ""

    def api_key(self) -> str | None:
        return _secret("weather_forecast.api_key", self.api_key_file, self.api_key_env)


def _is_ipv4(text: str) -> bool:
    try:
        return not ipaddress.IPv4Address(text).is_unspecified
    except ValueError:
        return False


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
