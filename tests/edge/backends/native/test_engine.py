"""The native engine against PyTorch, on every path that this CPU has."""

import numpy as np
import pytest
import torch

from edgecast.edge import EdgecastError
from edgecast.edge.backends.native import kernel_names
from edgecast.edge.backends.reference import relative_difference
from edgecast.export.native.ports import native_sessions, port
from edgecast.export.native.weights import round_rows
from support.native import needs_engine, random_model, random_window

pytestmark = needs_engine
every_task = pytest.mark.parametrize("task", ["drone", "building"])
every_path = pytest.mark.parametrize("rank", range(len(kernel_names())), ids=kernel_names())


def on_engine(model, inputs, rank=0):
    sessions = native_sessions(port(model.architecture).weights, model, rank)
    return model.architecture.run_graphs(sessions, *inputs)


def on_pytorch(model, inputs):
    with torch.inference_mode():
        return model.architecture(*map(torch.from_numpy, inputs)).numpy()


@every_task
@every_path
@pytest.mark.parametrize("seed", range(8))
def test_a_model_of_any_size_forecasts_as_pytorch_does(task, rank, seed):
    model = random_model(task, seed)
    inputs = random_window(model, seed)
    assert relative_difference(on_engine(model, inputs, rank), on_pytorch(model, inputs)) < 0.005


@every_path
def test_each_of_the_buildings_terms_and_bounds_is_pytorchs(rank):
    """With plain attention and a bias for an output layer, nothing is rounded, so a slip in one term shows."""
    model = random_model("building", 1)
    inputs, output = random_window(model, 1), model.architecture.head.output
    for index in range(output.out_features):
        with torch.no_grad():
            for parameter in (*model.architecture.query.parameters(), output.weight):
                parameter.zero_()
            output.bias.zero_()[index] = 4
        assert relative_difference(on_engine(model, inputs, rank), on_pytorch(model, inputs)) < 1e-5, index


@pytest.mark.parametrize("level_kwh", [0, 1e-6, 7, -7, 1e12])
@pytest.mark.parametrize("known_days", [1, 42])
def test_a_flat_load_stays_flat(level_kwh, known_days):
    model = random_model("building", 0)
    _, known, weather, *rest = random_window(model, 0)
    known[:] = np.arange(42)[:, None] >= 42 - known_days
    inputs = [known * np.float32(level_kwh), known, 0 * weather, *rest]
    assert on_engine(model, inputs)[0, 0] == pytest.approx(level_kwh, rel=1e-4, abs=1e-9)


def test_a_window_never_depends_on_its_neighbours():
    model = random_model("building", 2)
    windows = [random_window(model, seed) for seed in range(3)]
    windows[0][0][:], windows[2][0][:] = np.nan, 1e9
    together = on_engine(model, [np.concatenate(tensors) for tensors in zip(*windows, strict=True)])
    np.testing.assert_array_equal(together[1:2], on_engine(model, windows[1]))


@every_task
@every_path
def test_a_nan_comes_out_as_one(task, rank):
    model = random_model(task, 3)
    inputs = random_window(model, 3)
    inputs[0][0, -1, -1] = np.nan
    assert np.isnan(on_engine(model, inputs, rank)).all()


def test_no_pair_of_weights_can_overflow_16_bits():
    weights = np.random.default_rng(0).choice([-1, -0.5, 0.5, 0.499, 1], (200, 64))
    integers, scales = round_rows(weights)
    pairs = integers.astype(int).reshape(-1, 2)
    assert 255 * max(pairs.clip(0).sum(1).max(), -pairs.clip(None, 0).sum(1).min()) <= np.iinfo(np.int16).max
    assert np.abs(integers * scales[:, None] - weights).max() <= 1 / 127


def test_arrays_of_the_wrong_size_or_type_are_refused_and_strided_ones_are_read():
    model = random_model("drone", 4)
    decoder = native_sessions(port(model.architecture).weights, model)["decode"]
    _, covariates, expected_w = random_window(model, 4)
    context = np.ones((1, model.architecture.context_width), np.float32)
    for wrong in [
        (context, covariates),
        (context[:, 1:], covariates, expected_w),
        (context, covariates, expected_w[:, 1:]),
        (context, covariates[:, :, 1:], expected_w),
        (context, covariates, expected_w.astype(np.float64)),
    ]:
        with pytest.raises(ValueError, match=r"float32 values|takes 3 inputs"):
            decoder.run(*wrong)
    expected = decoder.run(context, covariates, expected_w)[0].copy()
    np.testing.assert_array_equal(decoder.run(context, np.asfortranarray(covariates), expected_w)[0], expected)


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        (lambda weights: weights[:-1], "cut short"),
        (lambda weights: weights + bytes(32), "past the model's end"),
        (lambda weights: b"ONNX" + weights[4:], "not edgecast's weights"),
        (lambda weights: weights[:4] + b"\x09" + weights[5:], "another release"),
        (lambda weights: weights[:35] + b"\x7f" + weights[36:], "outside the engine's limits"),
        (lambda weights: weights[:32] + b"\x63" + weights[33:], "does not fit"),
        (lambda weights: port(random_model("building", 0).architecture).weights, "another kind of model"),
        (lambda weights: port(random_model("drone", 1).architecture).weights, "float32 values"),
    ],
)
def test_weights_that_do_not_fit_are_refused_with_the_reason(damage, fault):
    model = random_model("drone", 0)
    with pytest.raises(EdgecastError, match=fault):
        native_sessions(damage(port(model.architecture).weights), model)
