"""From a run to a bundle."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch

from ..edge.backends.cpu import CpuSession
from ..edge.bundle import WEIGHTS_FILE, write_bundle
from ..edge.errors import EdgecastError
from ..edge.manifest import GraphSpec, Target
from ..trainer.run import Run
from .tracing import trace
from .windows import forecast_windows, record_calls


@dataclass(frozen=True)
class ExportReport:
    bundle: str

    def text(self) -> str:
        return f"Wrote {self.bundle}"


def export_run(run: Run, path: Path, *, int8: bool = False, target: Target = "cpu") -> ExportReport:
    """Write `run` as a bundle, or raise and leave `path` as it was."""
    model, windows = run.model, run.training_windows.rows(slice(8))
    sessions = {name: model.session(name) for name in model.graphs}
    calls = record_calls(model.architecture, sessions, windows.rows(slice(1)))
    graphs = {name: trace(graph, calls[name][-1]).SerializeToString() for name, graph in model.graphs.items()}
    found = forecast_windows(model.architecture, {name: CpuSession(graph) for name, graph in graphs.items()}, windows)
    with torch.inference_mode():
        expected = model.architecture(*windows.inputs).numpy()
    if not np.abs(found - expected).max() <= 1e-3 * np.abs(expected).max():
        raise EdgecastError("the exported graphs do not agree with PyTorch")
    specs = [
        GraphSpec(name=name, file=f"{name}.onnx", target="cpu", precision="fp32", inputs=g.inputs, outputs=g.outputs)
        for name, g in model.graphs.items()
    ]
    files = {spec.file: graphs[spec.name] for spec in specs}
    write_bundle(path, model.card, specs, files | {WEIGHTS_FILE: model.weights()})
    return ExportReport(str(path))
