"""Timing each of a bundle's graphs on the back end it was made for."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..errors import EdgecastError
from ..manifest import GraphSpec, Manifest, Precision, Target, shape_of
from ..model import Session
from . import open_on_cpu
from .gpu import load_engine, require_graphs
from .timing import Job, median_times_us

ROUNDS = 101


@dataclass(frozen=True)
class Timing:
    graph: str
    backend: Target
    precision: Precision
    time_us: float  # of one call, with the copies to and from a GPU


@dataclass(frozen=True)
class Bench:
    timings: list[Timing]
    fastest: dict[str, Target]  # for each graph
    skipped: list[str]  # why something was not timed


def bench_graphs(manifest: Manifest, files: Mapping[str, bytes]) -> Bench:
    opened = [(spec, open_on_cpu(spec, files)) for spec in manifest.graphs if spec.target == "cpu"]
    skipped = []
    try:
        gpu_specs = require_graphs(manifest)
    except EdgecastError as error:
        gpu_specs, skipped = [], [str(error)]
    for spec in gpu_specs:
        try:
            opened.append((spec, load_engine(spec, files, build=False).session))
        except EdgecastError as error:
            skipped.append(str(error))
    times_us = median_times_us([_usual_call(spec, session) for spec, session in opened], ROUNDS)
    timings = [
        Timing(spec.name, spec.target, spec.precision, round(time_us, 1))
        for (spec, _), time_us in zip(opened, times_us, strict=True)
    ]
    fastest = {timing.graph: timing.backend for timing in sorted(timings, key=lambda timing: -timing.time_us)}
    return Bench(sorted(timings, key=lambda timing: timing.graph), fastest, list(dict.fromkeys(skipped)))


def _usual_call(spec: GraphSpec, session: Session) -> Job:
    """A graph does the same work whatever the values."""
    generator = np.random.default_rng(0)
    inputs = [generator.random(shape_of(tensor, spec.usual_sizes), np.float32) for tensor in spec.inputs]
    return functools.partial(session.run, *inputs)
