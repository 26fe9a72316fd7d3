"""Timing each of a bundle's graphs on everything here that can run it."""

import functools
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..errors import EdgecastError
from ..manifest import GraphSpec, Manifest, Precision, Target, shape_of
from ..model import Session
from . import open_onnx, why_not_native
from .gpu import load_engine, require_graphs
from .native import NATIVE_WEIGHTS_FILE, kernel_names, open_native
from .timing import Job, median_times_us

ROUNDS = 101


@dataclass(frozen=True)
class Timing:
    graph: str
    backend: Target
    precision: Precision
    time_us: float  # of one call, with the copies to and from a GPU
    runtime: str


@dataclass(frozen=True)
class Bench:
    timings: list[Timing]
    fastest: dict[str, Target]  # for each graph
    skipped: list[str]  # why something was not timed


def bench_graphs(manifest: Manifest, files: Mapping[str, bytes]) -> Bench:
    def on_native(spec: GraphSpec) -> Session:
        if reason := why_not_native(files):
            raise EdgecastError(reason)
        return open_native(files[NATIVE_WEIGHTS_FILE], spec.name, spec.inputs, spec.outputs)

    cpu_specs = [spec for spec in manifest.graphs if spec.target == "cpu"]
    runtimes: list[tuple[str, Callable[[], list[GraphSpec]], Callable[[GraphSpec], Session]]] = [
        (" ".join(("native", *kernel_names()[:1])), lambda: cpu_specs, on_native),
        ("onnxruntime", lambda: cpu_specs, lambda spec: open_onnx(spec, files)),
        ("tensorrt", lambda: require_graphs(manifest), lambda spec: load_engine(spec, files, build=False).session),
    ]
    opened = []
    skipped: list[str] = []
    for runtime, find_specs, open_spec in runtimes:
        with _noting_failure(skipped):
            for spec in find_specs():
                with _noting_failure(skipped):
                    opened.append((spec, runtime, _usual_call(spec, open_spec(spec))))
    skipped = list(dict.fromkeys(skipped))
    if not opened:
        raise EdgecastError("; ".join(skipped))
    times_us = median_times_us([job for *_, job in opened], ROUNDS)
    timings = [
        Timing(spec.name, spec.target, spec.precision, round(time_us, 1), runtime)
        for (spec, runtime, _), time_us in zip(opened, times_us, strict=True)
    ]
    fastest = {timing.graph: timing.backend for timing in sorted(timings, key=lambda timing: -timing.time_us)}
    return Bench(sorted(timings, key=lambda timing: timing.graph), fastest, skipped)


@contextmanager
def _noting_failure(reasons: list[str]) -> Iterator[None]:
    try:
        yield
    except EdgecastError as error:
        reasons.append(str(error))


def _usual_call(spec: GraphSpec, session: Session) -> Job:
    """A graph does the same work whatever the values."""
    generator = np.random.default_rng(0)
    inputs = [generator.random(shape_of(tensor, spec.usual_sizes), np.float32) for tensor in spec.inputs]
    return functools.partial(session.run, *inputs)
