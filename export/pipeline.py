"""From a run to a bundle."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import onnx
from msgspec.structs import replace

from ..edge.backends.native import NATIVE_WEIGHTS_FILE
from ..edge.backends.reference import record_reference
from ..edge.backends.timing import median_times_us
from ..edge.bundle import WEIGHTS_FILE, load_bundle, write_bundle
from ..edge.errors import EdgecastError
from ..edge.manifest import GraphSpec, Precision, Target, shape_of
from ..edge.model import Session
from ..trainer.architecture import Graph
from ..trainer.run import Run, TrainedModel, load_trained
from .cleanup import clean
from .cpu_int8 import cpu_ladders
from .editing import constants_of
from .gates import check_accuracy, check_native, check_parity
from .layers import FLOAT, Form, Layer, find_layers
from .native.ports import native_sessions, port
from .qdq import tensorrt_ladders
from .report import ExportReport, LayerChoice, Measurement
from .selection import apply_forms, choose_forms
from .tensorrt_rules import check_for_tensorrt
from .tracing import sizes_in, trace
from .windows import Call, Graphs, Sample, open_sessions

PARITY_WINDOWS = 8
REFERENCE_WINDOWS = 4
TIMING_ROUNDS = 31


@dataclass(frozen=True)
class Variant:
    """All of a model's graphs, for one target and precision."""

    target: Target
    precision: Precision
    graphs: Graphs
    forms: Mapping[Layer, Form] = field(default_factory=dict)

    def is_written(self, graph: str) -> bool:
        """An INT8 graph with no Q/DQ pair repeats the float one, and TensorRT would ask for a calibrator for it."""
        if (self.target, self.precision) != ("tensorrt", "int8"):
            return True
        return any(layer.graph == graph and form is not FLOAT for layer, form in self.forms.items())


def export_run(run: Run, path: Path, *, int8: bool = False, target: Target = "cpu") -> ExportReport:
    """Write `run` as a bundle, or raise and leave `path` as it was. Every bundle also runs on the CPU."""
    model = run.model
    training, held_out = Sample(model, run.training_windows), Sample(model, run.held_out_windows)
    calls = training.thinned(1).calls({name: model.session(name) for name in model.graphs})
    examples = {name: calls[name][-1] for name in model.graphs}
    graphs = {name: clean(trace(graph, examples[name])) for name, graph in model.graphs.items()}
    difference = check_parity(training.thinned(PARITY_WINDOWS), open_sessions(graphs), examples)

    variants = [Variant("cpu", "fp32", graphs)]
    if int8:
        variants.append(_quantize("cpu", graphs, training))
    if target == "tensorrt":
        variants.append(Variant("tensorrt", "fp32", graphs))
        if int8:
            variants.append(_quantize("tensorrt", graphs, training))
    sessions = [open_sessions(variant.graphs) for variant in variants]
    measurements = [
        _measure(variant, held_out.error(opened)) for variant, opened in zip(variants, sessions, strict=True)
    ]
    for variant, measurement in zip(variants, measurements, strict=True):
        _check(variant, measurement.error, measurements[0].error)

    files, native_share, why_not_native = {WEIGHTS_FILE: model.weights()}, None, ""
    if int8:
        try:
            native = port(model.architecture)
            opened = native_sessions(native.weights, model)
            error = check_native(held_out, opened, measurements[0].error)
        except EdgecastError as refusal:
            why_not_native = str(refusal)
        else:
            sessions.append(opened)
            measurements.append(Measurement("cpu", "int8", len(native.weights), {}, error, "native"))
            files[NATIVE_WEIGHTS_FILE], native_share = native.weights, native.int8_share
    _add_times(measurements, sessions, examples)

    _write(path, model, variants[1:] if int8 else variants, files, training, examples)
    size, layers = path.stat().st_size, _choices(variants)
    return ExportReport(str(path), size, difference, len(held_out), measurements, layers, native_share, why_not_native)


def float_twin(bundle_path: str, path: Path) -> None:
    """Write the FP32 bundle of the weights in a bundle, to measure INT8 against. It passes no gate."""
    bundle, model = load_bundle(bundle_path), load_trained(bundle_path)
    specs, files = [], {}
    for name, graph in model.graphs.items():
        spec = replace(bundle.manifest.variants(name, "cpu")[0], file=f"{name}.onnx", precision="fp32")
        example = [np.ones(shape_of(tensor, spec.usual_sizes), np.float32) for tensor in graph.inputs]
        specs.append(spec)
        files[spec.file] = clean(trace(graph, example)).SerializeToString()
    write_bundle(path, model.card, specs, files)


def _quantize(target: Target, graphs: Graphs, training: Sample) -> Variant:
    calibration = training.calls(open_sessions(graphs))
    ladders: dict[Layer, list[Form]] = {}
    for name, graph in graphs.items():
        layers = find_layers(name, graph)
        if target == "cpu":
            ladders |= cpu_ladders(graph, layers, calibration[name], rows_share_calls=training.rows_per_call > 1)
        else:
            ladders |= tensorrt_ladders(graph, layers, calibration[name])
    forms = choose_forms(graphs, ladders, training)
    return Variant(target, "int8", apply_forms(graphs, forms), forms)


def _measure(variant: Variant, error: float) -> Measurement:
    return Measurement(variant.target, variant.precision, _weight_bytes(variant.graphs), {}, error, "onnxruntime")


def _add_times(
    measurements: Sequence[Measurement], sessions: Sequence[Mapping[str, Session]], examples: Mapping[str, Call]
) -> None:
    timed = [(row, opened) for row, opened in zip(measurements, sessions, strict=True) if row.target == "cpu"]
    for name, call in examples.items():
        jobs = [functools.partial(opened[name].run, *call) for _, opened in timed]
        for (row, _), time_us in zip(timed, median_times_us(jobs, TIMING_ROUNDS), strict=True):
            row.time_us[name] = round(time_us, 2)


def _weight_bytes(graphs: Graphs) -> int:
    return sum(value.nbytes for graph in graphs.values() for value in constants_of(graph).values())


def _check(variant: Variant, error: float, float_error: float) -> None:
    for name, graph in variant.graphs.items():
        onnx.checker.check_model(graph)
        if variant.target == "tensorrt":
            check_for_tensorrt(f"the {name} graph", graph)
    if variant.precision == "int8":
        check_accuracy(variant.target, float_error, error)


def _choices(variants: Sequence[Variant]) -> list[LayerChoice]:
    forms = {variant.target: variant.forms for variant in variants if variant.precision == "int8"}
    return [
        LayerChoice(layer.graph, layer.name, layer.operator, layer.size, {to: forms[to][layer].name for to in forms})
        for layer in forms.get("cpu", ())
    ]


def _write(
    path: Path,
    model: TrainedModel,
    variants: Sequence[Variant],
    files: dict[str, bytes],
    training: Sample,
    examples: Mapping[str, Call],
) -> None:
    specs = []
    for variant in variants:
        for name in filter(variant.is_written, variant.graphs):
            spec = _describe(name, model.graphs[name], variant, examples[name])
            specs.append(spec)
            files[spec.file] = variant.graphs[name].SerializeToString()
            if spec.reference_file:
                files[spec.reference_file] = _reference(variant.graphs, name, training)
    write_bundle(path, model.card, specs, files)


def _describe(name: str, graph: Graph, variant: Variant, example: Call) -> GraphSpec:
    stem = f"{name}.{variant.target}.{variant.precision}"
    return GraphSpec(
        name=name,
        file=f"{stem}.onnx",
        target=variant.target,
        precision=variant.precision,
        inputs=graph.inputs,
        outputs=graph.outputs,
        usual_sizes=sizes_in(graph, example),
        reference_file=f"{stem}.npz" if variant.target == "tensorrt" else None,
    )


def _reference(graphs: Graphs, name: str, training: Sample) -> bytes:
    sessions = open_sessions(graphs)
    calls = training.thinned(REFERENCE_WINDOWS).calls(sessions)[name]
    return record_reference(sessions[name], calls)
