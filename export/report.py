"""What an export measured."""

from dataclasses import dataclass
from typing import Literal

from ..edge.manifest import Precision, Target
from ..trainer.results.table import Cell, Table


@dataclass(frozen=True)
class Measurement:
    """All of a model's graphs, for one target and precision."""

    target: Target
    precision: Precision
    weight_bytes: int  # as stored in the graphs, with scales and biases
    time_us: dict[str, float]  # for one call of each graph; TensorRT is timed on the device, by `bench`
    error: float  # on held-out windows
    runtime: Literal["onnxruntime", "native"]  # that measured it


@dataclass(frozen=True)
class LayerChoice:
    graph: str
    name: str
    operator: str
    weights: int
    runs_as: dict[Target, str]


@dataclass(frozen=True)
class ExportReport:
    bundle: str
    bundle_bytes: int
    difference_from_torch: float  # the largest, as a share of the largest output
    held_out_windows: int
    measurements: list[Measurement]  # the float graphs first
    layers: list[LayerChoice]  # of the ONNX graphs, with INT8 only
    native_int8_share: float | None  # of the multiply-adds, if the bundle has weights for the native engine
    why_not_native: str

    def text(self) -> str:
        parts = [
            self._measurements_table().text(),
            f"Error is on {self.held_out_windows} held-out windows; time is for one call on this CPU. "
            f"The float graphs match PyTorch to {self.difference_from_torch:.0e}.",
            *([self._native_outcome(), self._layers_table().text(), self._int8_shares()] if self.layers else []),
            f"Wrote {self.bundle} ({self.bundle_bytes / 1000:.0f} kB, with the float weights that --from needs).",
        ]
        return "\n\n".join(parts)

    def _measurements_table(self) -> Table:
        float_error = self.measurements[0].error
        records: dict[str, dict[str, Cell]] = {
            f"{'native' if row.runtime == 'native' else row.target} {row.precision}": {
                "weights_kB": row.weight_bytes / 1000,
                **{f"{graph}_us": time_us for graph, time_us in row.time_us.items()},
                "error": f"{row.error:.5g}",
                "change": f"{row.error / float_error - 1:+.2%}" if row.precision == "int8" and float_error else None,
            }
            for row in self.measurements
        }
        return Table.from_records("graphs", records)

    def _native_outcome(self) -> str:
        if self.native_int8_share is None:
            return f"On a CPU it runs on ONNX Runtime, because {self.why_not_native}. Its layers run as:"
        return (
            f"On a CPU it runs on the native engine, with {self.native_int8_share:.0%} of its multiply-adds in INT8.\n"
            "Where that is not built it runs on ONNX Runtime, as `cpu int8`, whose layers run as:"
        )

    def _layers_table(self) -> Table:
        rows: list[list[Cell]] = [
            [f"{layer.graph}: {layer.name}", layer.operator, layer.weights, *layer.runs_as.values()]
            for layer in self.layers
        ]
        return Table(["layer", "operator", "weights", *self.layers[0].runs_as], rows)

    def _int8_shares(self) -> str:
        total = sum(layer.weights for layer in self.layers)
        shares = (
            f"{sum(layer.weights for layer in self.layers if layer.runs_as[target] == 'int8') / total:.0%} on {target}"
            for target in self.layers[0].runs_as
        )
        return f"Weights of these layers that are computed in INT8: {', '.join(shares)}. Every other operator is float."
