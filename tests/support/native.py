"""Untrained models of any size for the native engine, and inputs for them."""

import shutil
import subprocess

import numpy as np
import pytest
import torch

from edgecast.edge.backends.native import NOT_BUILT, kernel_names
from edgecast.edge.building.features import INPUT_SPECS
from edgecast.edge.manifest import shape_of
from edgecast.edge.model import ModelCard
from edgecast.trainer.registry import build_architecture
from edgecast.trainer.run import TrainedModel

needs_engine = pytest.mark.skipif(not kernel_names(), reason=NOT_BUILT)
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Wdouble-promotion", "-Werror"]


def random_model(task, seed):
    """Most sizes are not a multiple of a vector's length. Layers that training starts near zero get real weights."""
    generator = np.random.default_rng(seed)
    a, b, c, d = generator.integers(1, 50, 4).tolist()
    if task == "drone":
        arch, options = "tcn-lstm", {"channels": a, "hidden": b, "blocks": 1 + seed % 3}
        layout = {"context_length": int(generator.integers(30, 50)), "history_width": c, "covariate_width": d}
    else:
        arch, options, layout = "a-seq2seq", {"units": a, "head_units": b}, {"context_hours": 1008}
    card = ModelCard(task=task, arch=arch, step_s=1.0, options=options, layout=layout)
    torch.manual_seed(seed)
    architecture = build_architecture(card).eval()
    with torch.no_grad():
        for parameter in architecture.parameters():
            parameter += 0.05 * torch.randn_like(parameter)
    return TrainedModel(card, architecture)


def random_window(model, seed):
    """The inputs of the architecture's `forward`."""
    generator = np.random.default_rng(seed)
    specs = model.architecture.input_specs()
    inputs = [generator.random(shape_of(spec, {"horizon": 1 + 7 * seed}), np.float32) for spec in specs]
    if specs == INPUT_SPECS:
        known = inputs[1] = (inputs[1] > 0.1).astype(np.float32)
        inputs[0] = (10 * inputs[0] + np.arange(24, dtype=np.float32) - 5 * (seed % 4)) * known
        inputs[2] *= 5
    return inputs


def run_tool(*command, cwd):
    """What it printed. The test is skipped where the tool is missing."""
    if not str(command[0]).startswith("./") and not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed: see .ci/install-peers")
    done = subprocess.run(command, cwd=cwd, capture_output=True, text=True, stdin=subprocess.DEVNULL, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr
