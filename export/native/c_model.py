"""A model for the C export, from a run or a bundle. A bundle with the engine's weights needs no PyTorch."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ...edge.backends.native import NATIVE_WEIGHTS_FILE, open_native
from ...edge.bundle import load_bundle
from ...edge.model import ModelCard, TensorSpec

if TYPE_CHECKING:
    from ...edge.backends.native._binding import Session

Specs = tuple[TensorSpec, ...]


@dataclass(frozen=True)
class CModel:
    card: ModelCard
    weights: bytes
    graphs: Mapping[str, tuple[Specs, Specs]]  # each one's inputs and outputs
    accuracy: str  # what is known of the cost of INT8

    @cached_property
    def sessions(self) -> "dict[str, Session]":
        return {name: open_native(self.weights, name, *specs) for name, specs in self.graphs.items()}

    @property
    def tensors(self) -> list[TensorSpec]:
        specs = (spec for inputs, outputs in self.graphs.values() for spec in (*inputs, *outputs))
        return list({spec.name: spec for spec in specs}.values())

    @property
    def scratch_floats(self) -> int:
        return max(session.scratch_floats for session in self.sessions.values())


def from_bundle(path: str) -> CModel:
    bundle = load_bundle(path, "cpu")
    graphs = {spec.name: (spec.inputs, spec.outputs) for spec in bundle.manifest.graphs}
    if NATIVE_WEIGHTS_FILE in bundle.files:
        accuracy = "These INT8 weights passed the accuracy gate when the bundle was exported."
        return CModel(bundle.card, bundle.files[NATIVE_WEIGHTS_FILE], graphs, accuracy)

    from ...trainer.run import load_trained
    from .ports import port

    accuracy = "The cost of INT8 was not measured, since a bundle keeps no held-out windows: export the run for that."
    return CModel(bundle.card, port(load_trained(path).architecture).weights, graphs, accuracy)


def from_run(folder: Path) -> CModel:
    from ...trainer.run import load_run
    from ..gates import check_native
    from ..windows import Sample
    from .ports import native_sessions, port

    run = load_run(folder)
    model, weights = run.model, port(run.model.architecture).weights
    held_out = Sample(model, run.held_out_windows)
    float_error = held_out.torch_error()
    error = check_native(held_out, native_sessions(weights, model), float_error)
    accuracy = f"On {len(held_out)} held-out windows the error is {error:.5g} in INT8, and {float_error:.5g} in float."
    return CModel(model.card, weights, {name: (g.inputs, g.outputs) for name, g in model.graphs.items()}, accuracy)
