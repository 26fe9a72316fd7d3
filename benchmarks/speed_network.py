"""The network alone, called from Python: the native engine against other runtimes on edgecast's own best graphs."""

import ctypes
import functools
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import onnx
from speed_peers import openvino_request

from edgecast.edge.arrays import Floats32
from edgecast.edge.backends.onnx_runtime import OnnxSession
from edgecast.edge.backends.reference import TOLERANCES, relative_difference
from edgecast.edge.backends.timing import Job, median_times_us
from edgecast.edge.bundle import Bundle
from edgecast.edge.model import Model, Session
from edgecast.export.cleanup import clean
from edgecast.export.native.ports import port
from edgecast.export.tracing import sizes_in, trace
from edgecast.trainer.run import TrainedModel

ROUNDS, BURST_S = 101, 0.001
PEAK_MULTIPLY_ADDS = 100_000 * 12 * 32  # in one call of peak_rate.c
COMPILE = ["cc", "-O3", "-march=native", "-ffast-math", "-shared", "-fPIC"]

Call = Sequence[Floats32]
Prepared = tuple[Job, Sequence[Floats32]]  # a call with its arguments bound, and the arrays that it writes


@dataclass
class _Recorder:
    """A model that keeps the last inputs of each of its graphs."""

    bundle: Bundle
    calls: dict[str, Call] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.card, self.input_specs = self.bundle.card, self.bundle.input_specs

    def session(self, graph: str) -> Session:
        session, calls = self.bundle.session(graph), self.calls

        class Recording:
            def run(self, *inputs: Floats32) -> Sequence[Floats32]:
                calls[graph] = [tensor.copy() for tensor in inputs]
                return session.run(*inputs)

        return Recording()


def on_session(session: Session, call: Call) -> Prepared:
    session.run(*call)  # after which the outputs stay in one place
    return functools.partial(session.run, *call), session.run(*call)


def on_onnx_runtime(graph: onnx.ModelProto, call: Call) -> Prepared:
    return on_session(OnnxSession(graph.SerializeToString()), call)


def on_openvino(graph: onnx.ModelProto, call: Call) -> Prepared:
    import openvino

    request = openvino_request(graph.SerializeToString())
    for index, tensor in enumerate(call):
        request.set_input_tensor(index, openvino.Tensor(tensor))
    request.infer()
    return functools.partial(request.infer, share_outputs=True), [tensor.data for tensor in request.output_tensors]


def on_generated_c(graph: onnx.ModelProto, call: Call) -> Prepared:
    with tempfile.TemporaryDirectory() as folder:
        onnx.save(graph, f"{folder}/network.onnx")
        on_the_stack = ["--large-temp-threshold", "0", "--large-weight-threshold", "0"]
        command = [sys.executable, "-m", "emx_onnx_cgen", "compile", "--model-name", "network", *on_the_stack]
        subprocess.run([*command, "network.onnx", "network.c"], cwd=folder, check=True, capture_output=True)
        function = _compiled(Path(folder) / "network.c").network
    outputs = [np.zeros_like(tensor) for tensor in OnnxSession(graph.SerializeToString()).run(*call)]
    function.restype = None
    return functools.partial(
        function, *(tensor.ctypes.data_as(ctypes.c_void_p) for tensor in (*call, *outputs))
    ), outputs


PEERS = {"onnxruntime": on_onnx_runtime, "openvino": on_openvino, "generated_c": on_generated_c}


def time_network(workload: Callable[[Model], Job], bundle: Bundle, trained: TrainedModel) -> dict[str, float]:
    """The calls that one run of `workload` makes. A peer whose outputs are wrong is still timed, and is named."""
    recorder = _Recorder(bundle)
    workload(recorder)()
    calls = recorder.calls
    graphs = {name: _at_fixed_shapes(trained, name, call) for name, call in calls.items()}
    sides = {
        "native": [on_session(bundle.session(name), call) for name, call in calls.items()],
        "onnxruntime_int8": [
            on_onnx_runtime(onnx.load_from_string(bundle.files[bundle.manifest.variants(name, "cpu")[0].file]), call)
            for name, call in calls.items()
        ],
        **{peer: [prepare(graphs[name], call) for name, call in calls.items()] for peer, prepare in PEERS.items()},
    }
    expected = [trained.session(name).run(*call) for name, call in calls.items()]
    jobs = {side: _in_turn([job for job, _ in prepared]) for side, prepared in sides.items()}
    for side, prepared in sides.items():
        jobs[side]()
        pairs = (
            pair
            for (_, found), wanted in zip(prepared, expected, strict=True)
            for pair in zip(found, wanted, strict=True)
        )
        if (worst := max(relative_difference(*pair) for pair in pairs)) > TOLERANCES["int8"]:
            if side == "native":
                raise SystemExit(f"the native engine differs from PyTorch by {worst:.1%}")
            print(f"{side} differs from PyTorch by {worst:.1%} on {workload.__name__}", file=sys.stderr)

    peak_us, *times = median_times_us([_peak_job(), *jobs.values()], ROUNDS, time.process_time, BURST_S)
    times_us = dict(zip(jobs, times, strict=True))
    native_us = times_us.pop("native")
    int8, fp32 = _multiply_adds(trained, calls)
    return {
        "network_us": round(native_us, 2),
        "fastest_peer_network_us": round(min(times_us.values()), 2),
        **{f"{peer}_network_us": round(time_us, 2) for peer, time_us in times_us.items()},
        "int8_share": round(int8 / (int8 + fp32), 3),
        "peak_share": round(int8 / native_us / (PEAK_MULTIPLY_ADDS / peak_us), 3),
    }


def _in_turn(jobs: Sequence[Job]) -> Job:
    if len(jobs) == 1:
        return jobs[0]
    encode, decode = jobs
    return lambda: (encode(), decode())


def _at_fixed_shapes(trained: TrainedModel, name: str, call: Call) -> onnx.ModelProto:
    graph, sizes = trace(trained.graphs[name], call), sizes_in(trained.graphs[name], call)
    for tensor in (*graph.graph.input, *graph.graph.output):
        for dimension in tensor.type.tensor_type.shape.dim:
            dimension.dim_value = sizes.get(dimension.dim_param, dimension.dim_value)
    return clean(graph)


def _multiply_adds(trained: TrainedModel, calls: dict[str, Call]) -> tuple[int, int]:
    counts = port(trained.architecture).multiply_adds
    repeats = {name: max(sizes_in(trained.graphs[name], call).values(), default=1) for name, call in calls.items()}
    return sum(counts[name].int8 * repeats[name] for name in calls), sum(
        counts[name].fp32 * repeats[name] for name in calls
    )


@functools.cache
def _peak_job() -> Job:
    job: Job = _compiled(Path(__file__).with_name("peak_rate.c")).multiply_at_peak
    return job


def _compiled(source: Path) -> ctypes.CDLL:
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run([*COMPILE, source, "-lm", "-o", f"{folder}/library.so"], check=True)
        return ctypes.CDLL(f"{folder}/library.so")
