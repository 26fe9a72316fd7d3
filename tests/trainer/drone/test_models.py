import numpy as np
import pytest
import torch
from msgspec.structs import replace

from edgecast.edge.drone.power.features import SHORT_STEPS
from edgecast.edge.drone.power.forecaster import PowerForecaster
from edgecast.trainer.drone.flight_set import load_splits
from edgecast.trainer.drone.models.decoder import AutoregressiveDecoder, FrozenDecoder
from edgecast.trainer.drone.windows import NO_ROUTE_EVERY
from edgecast.trainer.registry import ARCHITECTURES
from edgecast.trainer.run import TrainedModel
from support.runs import tiny_run, tiny_source, tiny_task


def test_the_fused_decoder_equals_the_step_loop_and_so_do_its_gradients():
    torch.manual_seed(0)
    decoder = AutoregressiveDecoder(3, 8).double()
    for parameter in decoder.parameters():
        torch.nn.init.normal_(parameter, std=0.3)
    inputs = torch.randn(4, 17).double(), torch.randn(4, 200, 3).double()
    fused, looped = decoder(*inputs), decoder.step_loop(*inputs)
    torch.testing.assert_close(fused, looped, atol=1e-12, rtol=0)
    gradients = (torch.autograd.grad(result.square().sum(), list(decoder.parameters())) for result in (fused, looped))
    torch.testing.assert_close(*gradients)
    frozen = FrozenDecoder(decoder.float())(*(tensor[:1].float() for tensor in inputs))
    torch.testing.assert_close(frozen, looped[:1].float(), atol=1e-4, rtol=0)


@pytest.mark.parametrize("arch", ARCHITECTURES["drone"])
def test_a_training_window_gives_what_the_streaming_runtime_gives_at_that_moment(arch):
    """The runtime has been given no later sample, so this also shows that a window holds nothing from the future."""
    model, [recording] = tiny_run("drone", arch).model, load_splits(tiny_source("drone"))["validation"]
    [sortie] = recording.sorties
    model = TrainedModel(replace(model.card, calibration={}), model.architecture)  # whether or not it beat the curve
    forecaster, samples = PowerForecaster(model, recording.payload_g), recording.flight.samples()
    for index in (0, 8, 9, 30):
        now_s = sortie.start_s + index + 1
        for sample in samples:
            if forecaster.push(sample) and sample.time_s >= now_s:
                break
        batch = tiny_task("drone").validation.batch(torch.tensor([index]))
        with torch.no_grad():
            expected_w = model.architecture(*batch.inputs)[0, :SHORT_STEPS]
        if index % NO_ROUTE_EVERY == 0:
            np.testing.assert_allclose(forecaster.next_seconds_w(), expected_w, rtol=1e-4)
        else:  # on a route, the runtime leans a little toward the bare curve
            np.testing.assert_allclose(forecaster.next_seconds_w(sortie.route), expected_w, rtol=3e-3)


def test_a_model_without_covariates_ignores_them():
    run = tiny_run("drone", "tcn-lstm-no-covariates")
    history, covariates, expected_w = run.held_out_windows.inputs
    with torch.no_grad():
        for arch, differs in (("tcn-lstm-no-covariates", False), ("tcn-lstm", True)):
            model = tiny_run("drone", arch).model.architecture
            assert torch.equal(*(model(history, c, expected_w) for c in (covariates, covariates + 1))) != differs
