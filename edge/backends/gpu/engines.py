"""The cache of engines. An engine belongs to one graph, one TensorRT version and one GPU."""

import hashlib
import logging
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import tensorrt

from ...errors import EdgecastError
from ...files import write_atomically
from ...manifest import GraphSpec
from ..reference import verify
from .builder import build_engine
from .cuda import gpu_name
from .session import TensorRtSession

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Engine:
    """A loaded engine that has just repeated the bundle's reference outputs."""

    path: Path
    session: TensorRtSession
    difference: float


def open_engine(spec: GraphSpec, files: Mapping[str, bytes], *, build: bool) -> Engine:
    """From the cache. With `build`, an engine that is missing or fails its check is built, and kept if it passes."""
    path = _cache_path(files[spec.file])
    try:
        return _checked(path, _read(path), spec, files)
    except EdgecastError:
        if not build:
            raise
    log.info("building a TensorRT engine for %s; this can take minutes", spec.file)
    serialized = build_engine(spec, files[spec.file])
    engine = _checked(path, serialized, spec, files)
    write_atomically(path, serialized)
    return engine


def _checked(path: Path, serialized: bytes, spec: GraphSpec, files: Mapping[str, bytes]) -> Engine:
    if spec.reference_file is None:
        raise EdgecastError(f"the bundle has no reference outputs for {spec.file}: export it again")
    session = TensorRtSession(spec, serialized)
    return Engine(path, session, verify(session, spec, files[spec.reference_file]))


def _read(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except FileNotFoundError as error:
        raise EdgecastError(
            f"{path.parent} has no engine for this model, GPU and TensorRT: run `edgecast engine build`"
        ) from error
    except OSError as error:
        raise EdgecastError(f"cannot read {path}: {error.strerror}") from error


def _cache_path(graph: bytes) -> Path:
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111 - never raises
    key = f"{hashlib.sha256(graph).hexdigest()[:24]} tensorrt {tensorrt.__version__} {gpu_name()}"
    return folder / "edgecast" / (re.sub(r"[^\w.]+", "-", key) + ".engine")
