import numpy as np
import pytest
import torch

from edgecast.edge import EdgecastError, load_bundle
from edgecast.export.pipeline import export_run, float_twin
from edgecast.trainer.run import Run
from support.runs import EVERY_ARCHITECTURE, tiny_run
from support.toy_run import Toy, toy_run


def forecasts(path, run):
    bundle, architecture = load_bundle(path, "cpu"), run.model.architecture
    sessions = {name: bundle.session(name) for name in run.model.graphs}
    windows = zip(*(tensor.contiguous().numpy()[:, None] for tensor in run.held_out_windows.inputs), strict=True)
    return np.concatenate([architecture.run_graphs(sessions, *window) for window in windows])


@pytest.mark.parametrize(("task", "arch"), EVERY_ARCHITECTURE)
def test_every_architecture_exports_to_both_targets_and_forecasts_as_in_pytorch(task, arch, tmp_path):
    whole = tiny_run(task, arch)
    run = Run(whole.model, whole.training_windows.rows(slice(24)), whole.held_out_windows.rows(slice(12)))
    with torch.no_grad():
        expected = run.model.architecture(*run.held_out_windows.inputs).numpy()
    scale = np.abs(expected).max()

    export_run(run, tmp_path / "int8", int8=True, target="tensorrt")
    np.testing.assert_allclose(forecasts(tmp_path / "int8", run), expected, atol=0.02 * scale)
    float_twin(str(tmp_path / "int8"), tmp_path / "fp32")
    np.testing.assert_allclose(forecasts(tmp_path / "fp32", run), expected, atol=1e-4 * scale)


def test_a_size_that_tracing_made_constant_is_caught(tmp_path):
    class Counting(Toy):
        def __init__(self):
            super().__init__()
            self.decoder.register_forward_hook(lambda module, inputs, power: power / int(power.shape[1]))

    with pytest.raises(EdgecastError, match="differ from its forward"):
        export_run(toy_run(Counting), tmp_path / "model.edgecast")
    assert not list(tmp_path.iterdir())


def test_a_diverged_model_is_refused(tmp_path):
    run = toy_run()
    run.model.architecture.decoder.head.bias.data.fill_(np.nan)
    with pytest.raises(EdgecastError, match="NaN or infinity"):
        export_run(run, tmp_path / "model.edgecast")
