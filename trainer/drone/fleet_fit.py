"""Fitting the power curve that a set of flights has in common."""

import math
from collections.abc import Sequence

import numpy as np

from ...edge.arrays import Floats
from ...edge.drone.power.curve import MAX_SURPRISE, NOISE_SD, FleetCurve
from ...edge.drone.power.terms import TERMS
from .recording import Recording

# What a multirotor does where the flights do not show it, such as climbing, in logs that never climb.
USUAL_SHAPE = {"lift": -0.05, "drag": 0.03, "climb": 0.13, "descent": -0.04, "manoeuvre": 0.07, "speeding_up": 0.1}
USUAL_SHAPE_SD = 0.05
USUAL_HOVER_W_PER_KG = 130.0
USUAL_LEVEL_SD, USUAL_LEVEL_FLIGHTS = 0.05, 2
REWEIGHTINGS = 6


def fit_fleet(recordings: Sequence[Recording]) -> FleetCurve:
    """Each flight has its own level, so that payload and wind do not bend the shape."""
    flights = [_flown_steps(recording) for recording in recordings]
    usual = np.array([USUAL_SHAPE.get(term, 0.0) for term in TERMS[1:]])
    stiffness = (NOISE_SD / USUAL_SHAPE_SD) ** 2
    shape = usual
    for _ in range(REWEIGHTINGS):  # Gauss-Newton on relative misses, which matches mean power and so energy
        normal, gradient = stiffness * np.eye(len(usual)), stiffness * (usual - shape)
        for terms, power_w in flights:
            ratio = power_w / np.exp(terms @ shape)
            centred = terms - terms.mean(axis=0)
            normal += centred.T @ centred
            gradient += centred.T @ np.clip(ratio / ratio.mean() - 1, -MAX_SURPRISE, MAX_SURPRISE)
        shape = shape + np.linalg.solve(normal, gradient)
    levels = np.log([np.mean(power_w / np.exp(terms @ shape)) for terms, power_w in flights])
    return _with_levels(shape, levels, np.array([recording.payload_g or 0.0 for recording in recordings]) / 1000)


def _flown_steps(recording: Recording) -> tuple[Floats, Floats]:
    moments = [recording.moments[index] for sortie in recording.sorties for index in sortie.steps]
    return np.array([moment.terms for moment in moments])[:, 1:], np.array([moment.step.power_w for moment in moments])


def _with_levels(shape: Floats, levels: Floats, payloads_kg: Floats) -> FleetCurve:
    # Hover power grows as mass to the power 1.5, which gives the slope when every flight carried the same.
    usual_slope = 1.5 * USUAL_HOVER_W_PER_KG / math.exp(levels.mean())
    stiffness = (USUAL_LEVEL_SD / usual_slope) ** 2
    extra_kg = payloads_kg - payloads_kg.mean()
    slope = float((extra_kg @ levels + stiffness * usual_slope) / (extra_kg @ extra_kg + stiffness))
    unloaded = levels - slope * payloads_kg
    scatter = len(levels) * unloaded.var() + USUAL_LEVEL_FLIGHTS * USUAL_LEVEL_SD**2
    return FleetCurve(
        coefficients=(float(unloaded.mean()), *shape.tolist()),
        per_payload_kg=slope,
        level_sd=math.sqrt(scatter / (len(levels) - 1 + USUAL_LEVEL_FLIGHTS)),
        payload_mean_g=1000 * float(payloads_kg.mean()),
        payload_sd_g=1000 * float(payloads_kg.std()),
    )
