"""Drone training examples: the history at one step of a flight, and the steps that follow it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from ...edge.drone.power.curve import FleetCurve, PowerCurve
from ...edge.drone.power.features import AIRSPEED_COLUMNS, NO_ROUTE, PERSISTENCE, SHORT_STEPS, Moment, learn_from
from ...edge.drone.power.terms import CLIMB, DESCENT, NEAR_GROUND, TAKE_OFF, TERMS, route_terms
from ..architecture import Batch
from .recording import Recording

NO_ROUTE_EVERY = 4  # one window in this many has no route
BLIND_SHARE = 0.08  # of training windows lose their GPS
NO_AIRSPEED_SHARE = 0.5  # few multirotors carry an anemometer
MAX_RELATIVE_WEIGHT = 2.0  # a step of next to no power must not rule the relative error


class _Series(NamedTuple):
    """Every flight end to end, a row a step. The first three are [2, steps, ...]: as flown, and with no GPS."""

    history: Tensor
    coefficients: Tensor
    terms: Tensor
    planned: Tensor  # the route's terms, zero where there is none
    power_w: Tensor
    origins: Tensor  # [windows, 2]: the step, and how many of its sortie follow


class DroneWindows:
    def __init__(self, recordings: Sequence[Recording], fleet: FleetCurve, context_length: int, horizon: int) -> None:
        self._context_length, self._horizon = context_length, horizon
        parts, offset = [], 0
        for recording in recordings:
            parts.append(_flight_series(recording, fleet, context_length, offset))
            offset += len(parts[-1].power_w)
        columns = zip(*parts, strict=True)
        self._series = _Series(*(torch.cat(column, int(index < 3)) for index, column in enumerate(columns)))

    def __len__(self) -> int:
        return len(self._series.origins)

    def move_to(self, device: torch.device) -> None:
        self._series = _Series(*(tensor.to(device) for tensor in self._series))

    def batch(self, indices: Tensor, noise: torch.Generator | None = None) -> Batch:
        series, device = self._series, self._series.power_w.device
        draws = torch.rand(3, len(indices), generator=noise) if noise else torch.ones(3, len(indices))
        routeless = draws[0] < 1 / NO_ROUTE_EVERY if noise else indices % NO_ROUTE_EVERY == 0
        blind, no_airspeed = (draws[1] < BLIND_SHARE).long().to(device), (draws[2] < NO_AIRSPEED_SHARE).to(device)
        now, steps_left = series.origins[indices.to(device)].unbind(1)

        history = series.history[
            blind[:, None], now[:, None] + torch.arange(1 - self._context_length, 1, device=device)
        ]
        history[no_airspeed, :, AIRSPEED_COLUMNS] = 0.0

        ahead = torch.arange(1, self._horizon + 1, device=device)
        future = now[:, None] + torch.minimum(ahead, steps_left[:, None])
        terms = series.planned[future]
        routeless = routeless.to(device) | (terms[:, 0, 0] == 0)
        persistence = terms.new_tensor(PERSISTENCE)[(ahead - 1).clamp(max=SHORT_STEPS - 1)]
        terms = torch.where(routeless[:, None, None], series.terms[blind, now][:, None] * persistence, terms)
        covariates = torch.where(routeless[:, None, None], terms * terms.new_tensor(NO_ROUTE), terms)
        expected_w = (terms * series.coefficients[blind, now][:, None]).sum(2).exp()

        target_w = series.power_w[future]
        known = (ahead <= steps_left[:, None]) & ((ahead <= SHORT_STEPS) | ~routeless[:, None])
        weight = known / torch.maximum(target_w, expected_w / MAX_RELATIVE_WEIGHT)
        return Batch((history, covariates, expected_w), target_w, weight)


def _flight_series(recording: Recording, fleet: FleetCurve, padding: int, offset: int) -> _Series:
    """`padding` empty steps come first, as they do in the runtime's buffer."""
    moments = [recording.moments[0]._replace(terms=None)] * padding + recording.moments
    level = fleet.level(recording.payload_g)
    passes = [_learn(variant, PowerCurve(fleet, *level)) for variant in (moments, list(map(_without_gps, moments)))]
    planned, origins = np.zeros((len(moments), len(TERMS)), np.float32), []
    for sortie in recording.sorties:
        first, count = padding + sortie.steps.start, len(sortie.steps)
        if sortie.route:
            planned[first : first + count] = route_terms(sortie.route, sortie.start_s, sortie.takeoff_s)[:count]
        origins += [(offset + first + step, count - 1 - step) for step in range(count - 1)]
    history, coefficients, terms = map(torch.stack, zip(*passes, strict=True))
    power_w = torch.tensor([moment.step.power_w for moment in moments]).nan_to_num()
    places = torch.tensor(origins, dtype=torch.int64).view(-1, 2)
    return _Series(history, coefficients, terms, torch.from_numpy(planned), power_w, places)


def _learn(moments: Sequence[Moment], curve: PowerCurve) -> tuple[Tensor, ...]:
    """Each step's row of history, the curve as it then stood, and the step's terms."""
    grounded = np.zeros(len(TERMS))
    steps = [(learn_from(curve, m), curve.coefficients, grounded if m.terms is None else m.terms) for m in moments]
    return tuple(torch.from_numpy(np.array(column, np.float32)) for column in zip(*steps, strict=True))


_BAROMETRIC = np.isin(np.arange(len(TERMS)), (0, CLIMB, DESCENT, NEAR_GROUND, TAKE_OFF))


def _without_gps(moment: Moment) -> Moment:
    return moment._replace(terms=None if moment.terms is None else moment.terms * _BAROMETRIC, motion_known=False)
