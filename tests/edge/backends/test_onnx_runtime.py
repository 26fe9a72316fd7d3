import json
import subprocess
import sys

import numpy as np
import pytest
import torch

from edgecast.edge import EdgecastError, load_bundle
from edgecast.edge.backends.batches import accept_batches
from edgecast.edge.backends.onnx_runtime import MAX_BOUND_SHAPES
from edgecast.edge.backends.timing import median_times_us
from edgecast.edge.bundle import write_bundle
from edgecast.edge.model import TensorSpec
from support.toy_run import WIDTH, toy_run, toy_windows


def test_bound_and_unbound_calls_match_pytorch(toy_bundles):
    decoder = toy_run().model.architecture.decoder
    session = load_bundle(toy_bundles.cpu).session("decode")
    for horizon in [*range(1, MAX_BOUND_SHAPES + 3)] * 3:
        state, plan = torch.randn(1, 1, WIDTH), torch.randn(1, horizon, 4)
        (power,) = session.run(state.numpy(), plan.numpy())
        np.testing.assert_allclose(power, decoder(state, plan).detach(), atol=1e-6)


def test_a_repeated_call_reuses_its_buffers_and_leaves_the_inputs_alone(toy_bundles):
    session = load_bundle(toy_bundles.cpu).session("encode")
    pasts = [np.full((1, 4, 8), value, np.float32) for value in range(3)]
    outputs = [session.run(past, np.zeros((1, 1), np.float32))[0] for past in pasts]
    assert outputs[1] is outputs[2]
    assert [past.mean() for past in pasts] == [0, 1, 2]


def test_a_row_of_a_batch_is_what_it_would_be_alone(toy_bundles):
    bundle = load_bundle(toy_bundles.gpu, "cpu")
    architecture = toy_run().model.architecture
    sessions = {name: bundle.session(name) for name in ("encode", "decode")}
    inputs = [tensor.numpy() for tensor in toy_windows(architecture, count=3).inputs]
    inputs[2][1] *= 1000
    alone = [architecture.run_graphs(sessions, *(tensor[row : row + 1] for tensor in inputs)) for row in range(3)]
    np.testing.assert_array_equal(architecture.run_graphs(sessions, *inputs), np.concatenate(alone))


@pytest.mark.parametrize("count", [1, 3, 4, 9])
def test_any_batch_is_served_by_calls_of_a_fixed_size(count):
    class Doubling:
        output = np.zeros((2, 4), np.float32)

        def run(self, rows, offset):
            return [np.add(2 * rows.T, offset, out=self.output)]

    inputs = TensorSpec("rows", ("batch", 2), ""), TensorSpec("offset", (1,), "")
    session = accept_batches(Doubling(), inputs, [TensorSpec("doubled", (2, "batch"), "")], 4)
    rows = np.arange(2 * count, dtype=np.float32).reshape(count, 2)
    np.testing.assert_array_equal(session.run(rows, np.ones(1, np.float32))[0], 2 * rows.T + 1)


def test_onnx_runtime_is_told_to_send_no_telemetry_before_it_is_imported():
    script = "import os, sys, edgecast.edge; print(os.environ['ORT_DISABLE_TELEMETRY'], 'onnxruntime' in sys.modules)"
    unset = f"import os; os.environ.pop('ORT_DISABLE_TELEMETRY', None); {script}"
    assert subprocess.check_output([sys.executable, "-c", unset], text=True).split() == ["1", "False"]


def test_a_graph_that_cannot_be_loaded_is_named(toy_bundles, tmp_path):
    bundle = load_bundle(toy_bundles.cpu)
    write_bundle(tmp_path / "bad", bundle.card, bundle.manifest.graphs, dict.fromkeys(bundle.files, b"nonsense"))
    with pytest.raises(EdgecastError, match=r"cannot load encode\.cpu\.fp32\.onnx"):
        load_bundle(tmp_path / "bad").session("encode")


def test_an_unknown_back_end_is_refused(toy_bundles):
    with pytest.raises(EdgecastError, match="choose from auto, cpu, tensorrt"):
        load_bundle(toy_bundles.cpu, "cuda").session("encode")


def test_timing_is_not_misled_by_interruptions():
    now_s, calls = 0.0, 0

    def work(cost_s):
        nonlocal now_s, calls
        calls += 1
        now_s += cost_s + (0.01 if calls % 400 == 0 else 0)

    times_us = median_times_us([lambda: work(10e-6), lambda: work(30e-6)], 21, lambda: now_s)
    assert times_us == pytest.approx([10, 30])


def test_bench_times_the_cpu_and_says_why_not_the_gpu(toy_bundles, cli):
    result = json.loads(cli("bench", toy_bundles.cpu, "--json").out)
    assert [(row["graph"], row["backend"]) for row in result["timings"]] == [("decode", "cpu"), ("encode", "cpu")]
    assert "--target tensorrt" in cli("bench", toy_bundles.cpu).out
