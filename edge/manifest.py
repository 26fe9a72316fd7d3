"""The schema of a bundle's manifest.json."""

from collections.abc import Mapping
from typing import Literal

import msgspec

from .model import ModelCard, TensorSpec

FORMAT_VERSION = 1
BATCH = "batch"  # this dimension is fixed in every ONNX file; the runtime cuts any batch into calls of that size

Precision = Literal["fp32", "int8"]
Target = Literal["cpu", "tensorrt"]


def shape_of(tensor: TensorSpec, sizes: Mapping[str, int]) -> tuple[int, ...]:
    """The tensor's shape, given its named dimensions. Those left out are 1."""
    return tuple(sizes.get(size, 1) if isinstance(size, str) else size for size in tensor.shape)


class GraphSpec(msgspec.Struct, frozen=True, kw_only=True):
    """One ONNX file. A graph's name may recur, once for each target and precision."""

    name: str
    file: str
    target: Target
    precision: Precision
    inputs: tuple[TensorSpec, ...]
    outputs: tuple[TensorSpec, ...]
    usual_sizes: dict[str, int] = {}  # of the named dimensions, in a training window
    reference_file: str | None = None  # calls and their outputs on ONNX Runtime, to check an engine against

    @property
    def rows_per_call(self) -> int:
        return self.usual_sizes.get(BATCH, 1)

    @property
    def varying_dimensions(self) -> set[str]:
        return {size for tensor in self.inputs for size in tensor.shape if isinstance(size, str)} - {BATCH}


class Manifest(msgspec.Struct, frozen=True):
    format_version: int
    card: ModelCard
    graphs: tuple[GraphSpec, ...]
    checksums: dict[str, str]  # SHA-256 of every other file

    def variants(self, graph: str, target: Target) -> list[GraphSpec]:
        """The files of one graph for one target, INT8 first."""
        found = [spec for spec in self.graphs if spec.name == graph and spec.target == target]
        return sorted(found, key=lambda spec: spec.precision != "int8")
