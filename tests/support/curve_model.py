"""A drone model whose network changes nothing, so that tests of the estimator do not depend on trained weights."""

import math

import msgspec
import numpy as np

from edgecast.edge.drone.calibration import Calibration
from edgecast.edge.drone.power.curve import FleetCurve
from edgecast.edge.drone.power.features import HISTORY, DroneLayout
from edgecast.edge.drone.power.terms import TERMS
from edgecast.edge.model import ModelCard, TensorSpec


class _Session:
    def __init__(self, run):
        self.run = run


class CurveModel:
    """Power starts at `hover_w` whatever the motion, but for the `terms` given."""

    def __init__(self, hover_w=200.0, battery=None, **terms):
        coefficients = (math.log(hover_w), *(terms.get(name, 0.0) for name in TERMS[1:]))
        layout = DroneLayout(1, fleet=FleetCurve(coefficients, 0.0, 0.03, 0.0, 0.0))
        self.card = ModelCard(
            task="drone",
            arch="none",
            step_s=1.0,
            options={},
            layout=msgspec.to_builtins(layout),
            calibration=msgspec.to_builtins(Calibration(battery=battery)),
        )

    def session(self, graph):
        if graph == "encode":
            return _Session(lambda row, memory: (row, np.zeros((1, 1), np.float32)))
        return _Session(lambda context, covariates, expected_w: (expected_w,))

    def input_specs(self, graph):
        return TensorSpec("row", (1, len(HISTORY)), ""), TensorSpec("memory", (1, len(HISTORY)), "")
