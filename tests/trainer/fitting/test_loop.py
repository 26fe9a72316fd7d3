import socket
import subprocess
import sys

import pytest
import safetensors.torch
import tomli_w
import torch

from edgecast.edge.errors import EdgecastError
from edgecast.trainer.fitting import devices, loop
from edgecast.trainer.fitting.pipeline import train_model
from support.runs import BRIEF, DATA_SETTINGS, tiny_job, tiny_source


def weights(job, **arguments):
    return train_model(job, **arguments)[0].architecture.state_dict()


def test_the_seed_decides_the_weights():
    first, again, other = (weights(tiny_job("drone", seed=seed)) for seed in (1, 1, 2))
    torch.testing.assert_close(first, again, rtol=0, atol=0)
    assert not torch.equal(first["to_h.weight"], other["to_h.weight"])


@pytest.mark.parametrize("task", ["drone", "building", "network"])
def test_a_resumed_run_ends_where_an_unbroken_one_does(tmp_path, task):
    def stop_after_two(number, _epoch):
        if number == 1:
            raise KeyboardInterrupt

    job, checkpoint, resumed_epochs = tiny_job(task, epochs=4), tmp_path / "checkpoint", []
    with pytest.raises(KeyboardInterrupt):
        train_model(job, checkpoint, stop_after_two)
    resumed = weights(job, checkpoint=checkpoint, after_epoch=lambda number, _: resumed_epochs.append(number))
    assert resumed_epochs == [2, 3]
    torch.testing.assert_close(resumed, weights(job), rtol=0, atol=0)


def test_training_stops_when_validation_stalls_and_keeps_the_best_weights(monkeypatch):
    errors, seen = iter([3.0, 1.0, 2.0, 1.5, 0.1]), []

    def scripted_error(model, *_):
        seen.append(model.to_h.weight.detach().clone())
        return next(errors)

    monkeypatch.setattr(loop, "validation_error", scripted_error)
    kept = weights(tiny_job("drone", epochs=9, patience=2))["to_h.weight"]
    assert [torch.equal(kept, weight) for weight in seen] == [False, True, False, False]


def test_a_cpu_without_bfloat16_trains_in_float32_and_says_so(monkeypatch, caplog):
    monkeypatch.setattr(devices, "cpu_has_bfloat16", lambda: False)
    full, asked = (train_model(tiny_job("drone", cpu_bfloat16=half))[1] for half in (False, True))
    assert asked == full and "no bfloat16" in caplog.text


def test_mixed_precision_learns_what_full_precision_does(monkeypatch):
    monkeypatch.setattr(devices, "cpu_has_bfloat16", lambda: True)
    monkeypatch.setattr(torch.backends.mkldnn, "enabled", False)  # PyTorch's own kernels emulate it on any CPU
    full, mixed = (train_model(tiny_job("drone", cpu_bfloat16=half))[1][-1].validation_error for half in (False, True))
    assert mixed != full and mixed == pytest.approx(full, rel=0.05)


def test_divergence_is_one_line(monkeypatch):
    monkeypatch.setattr(loop, "validation_error", lambda *_: float("nan"))
    with pytest.raises(EdgecastError, match="lower learning_rate"):
        train_model(tiny_job("drone"))


def test_two_processes_under_torchrun_match_one(tmp_path, monkeypatch):
    """An odd batch, so that the processes' shares are unequal."""
    training = BRIEF | {"batch_size": 15}
    (tmp_path / "c.toml").write_text(tomli_w.dumps({"training": training, "data": DATA_SETTINGS["drone"]}))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo0" if sys.platform == "darwin" else "lo")
    torchrun = ["torch.distributed.run", "--nproc-per-node=2", "--master-addr=127.0.0.1", f"--master-port={port}"]
    train = ["train", "drone", *tiny_source("drone").paths, "--config", "c.toml", "--device", "cpu", "-o", "run"]
    done = subprocess.run(
        [sys.executable, "-m", *torchrun, "-m", "edgecast.cli", *train], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0 and done.stdout.count("route_error_pct  ") == 1, done.stderr
    shared = safetensors.torch.load_file(tmp_path / "run/weights.safetensors")
    torch.testing.assert_close(shared, dict(weights(tiny_job("drone", **training))), rtol=0, atol=2e-5)
