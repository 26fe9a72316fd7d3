"""Choosing what runs a bundle's graphs."""

from collections.abc import Mapping
from typing import Literal

from ..manifest import Manifest
from ..model import Session

Backend = Literal["auto", "cpu", "tensorrt"]


def open_session(manifest: Manifest, files: Mapping[str, bytes], graph: str, backend: Backend) -> Session:
    from .cpu import CpuSession

    spec = next(spec for spec in manifest.graphs if spec.name == graph and spec.target == "cpu")
    return CpuSession(files[spec.file])
