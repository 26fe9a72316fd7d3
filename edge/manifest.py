"""The schema of a bundle's manifest.json."""

from typing import Literal

import msgspec

from .model import ModelCard, TensorSpec

FORMAT_VERSION = 1

Precision = Literal["fp32", "int8"]
Target = Literal["cpu", "tensorrt"]


class GraphSpec(msgspec.Struct, frozen=True, kw_only=True):
    """One ONNX file. A graph's name may recur, once for each target and precision."""

    name: str
    file: str
    target: Target
    precision: Precision
    inputs: tuple[TensorSpec, ...]
    outputs: tuple[TensorSpec, ...]


class Manifest(msgspec.Struct, frozen=True):
    format_version: int
    card: ModelCard
    graphs: tuple[GraphSpec, ...]
    checksums: dict[str, str]  # SHA-256 of every other file
