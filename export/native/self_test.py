"""The arrays that self_test.c reads: seeded inputs, so that no one's data is in them, and the engine's outputs."""

import numpy as np

from ...edge.arrays import Floats32
from ...edge.buffer import RollingBuffer
from ...edge.errors import EdgecastError
from ...edge.manifest import shape_of
from .c_model import CModel

DRONE_STEPS = 60  # of history, and of forecast


def example_tensors(model: CModel) -> dict[str, Floats32]:
    make = _drone_tensors if model.card.task == "drone" else _building_tensors
    tensors = make(model, np.random.default_rng(0))
    if not all(np.isfinite(tensor).all() for tensor in tensors.values()):
        raise EdgecastError("the model forecasts NaN or infinity: train it again")
    return tensors


def _drone_tensors(model: CModel, generator: np.random.Generator) -> dict[str, Floats32]:
    encoder, decoder = model.sessions["encode"], model.sessions["decode"]
    shapes = {spec.name: shape_of(spec, {"horizon": DRONE_STEPS}) for spec in model.tensors}
    rows = generator.random((DRONE_STEPS, *shapes["row"]), np.float32)
    covariates = generator.random(shapes["covariates"], np.float32)
    expected_w = 200 + 100 * generator.random(shapes["expected_w"], np.float32)
    memory = RollingBuffer(*shapes["memory"])
    for row in rows:
        column, context = encoder.run(row, memory.window())
        memory.push(column)
    (power_w,) = decoder.run(context, covariates, expected_w)
    return {"rows": rows, "covariates": covariates, "expected_w": expected_w, "context": context, "power_w": power_w}


def _building_tensors(model: CModel, generator: np.random.Generator) -> dict[str, Floats32]:
    specs, _ = model.graphs["forecast"]
    inputs = {spec.name: generator.random(shape_of(spec, {}), np.float32) for spec in specs}
    inputs["load_known"] = (inputs["load_known"] > 0.05).astype(np.float32)
    inputs["load"] = ((10 * inputs["load"] + np.arange(24)) * inputs["load_known"]).astype(np.float32)
    return inputs | {"forecast": model.sessions["forecast"].run(*inputs.values())[0]}
