"""The daemon's TOML file."""

from pathlib import Path
from typing import Annotated

import msgspec
from msgspec import Meta

from ...edge.backends import Backend
from ...edge.drone.settings import DroneSettings
from ...edge.errors import EdgecastError
from ...edge.files import read_toml

CONFIG_VERSION = 1
_PATHS = ("model", "route", "output", "state", "signing_key", "memory", "http_token_file")


class DaemonConfig(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Each key is also a flag of `edgecast daemon`."""

    format_version: int = CONFIG_VERSION
    connect: str | None = None
    system_id: Annotated[int, Meta(ge=1, le=255)] | None = None
    battery_ids: tuple[Annotated[int, Meta(ge=0, le=255)], ...] = ()
    signing_key: str | None = None
    model: str | None = None
    backend: Backend = "auto"
    route: str | None = None
    output: str | None = None
    state: str | None = None
    vehicle: DroneSettings = DroneSettings()
    component_id: Annotated[int, Meta(ge=2, le=255)] = 191  # MAV_COMP_ID_ONBOARD_COMPUTER
    memory: str | None = None
    no_memory: bool = False
    http: str | None = None
    http_token_file: str | None = None
    map_tiles: str | None = None


class _Version(msgspec.Struct):
    format_version: int = CONFIG_VERSION


def read_config(path: Path) -> DaemonConfig:
    """Paths in the file are taken from its own folder."""
    if (version := read_toml(path, _Version).format_version) > CONFIG_VERSION:
        raise EdgecastError(f"{path} has format version {version}, newer than this edgecast reads: upgrade edgecast")
    config = read_toml(path, DaemonConfig)
    paths = {key: str(path.parent / Path(name).expanduser()) for key in _PATHS if (name := getattr(config, key))}
    return msgspec.structs.replace(config, **paths)
