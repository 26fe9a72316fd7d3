"""What a model forecast during a recorded flight, beside the baselines and what really came."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...edge.arrays import Floats, Floats32
from ...edge.drone.power.features import SHORT_STEPS
from ...edge.drone.power.forecaster import PowerForecaster
from ...edge.drone.power.resampling import STEP_S
from ...edge.energy import step_energy_wh
from ...edge.model import Model, ModelCard, Session, TensorSpec
from .recording import Recording, Sortie

MODEL, CURVE, PX4, LAST = "model", "power curve alone", "PX4's 50 s filter", "last value"
EVERY_STEPS, FROM_STEP, UNTIL_S_LEFT = 5, 5, 30.0
PX4_FILTER_S = 50.0
ARMED_POWER_FRACTION = 0.1  # of flying power


@dataclass(frozen=True)
class Forecasts:
    """A row for each moment scored. Route energy is NaN without a route, and when the landing is near."""

    recording: Recording
    time_s: Floats
    came_w: Floats  # [moments, SHORT_STEPS]
    came_wh: Floats  # until landing
    power_w: dict[str, Floats]  # by method, forecast with no route
    route_wh: dict[str, Floats]
    band_wh: Floats  # [moments, 2], the model's

    @property
    def has_route(self) -> bool:
        return bool(np.isfinite(self.came_wh).any())

    def power_error_pct(self, method: str) -> float:
        return 100 * float(np.mean(abs(self.power_w[method] - self.came_w) / self.came_w))

    def route_error_pct(self, method: str) -> float:
        return 100 * float(np.nanmean(abs(self.route_wh[method] - self.came_wh) / self.came_wh))

    def coverage_pct(self) -> float:
        held = (self.band_wh[:, 0] <= self.came_wh) & (self.came_wh <= self.band_wh[:, 1])
        return 100 * float(held[np.isfinite(self.came_wh)].mean())


def forecast_flights(model: Model, recordings: Sequence[Recording]) -> list[Forecasts]:
    """Flights too short to score are left out."""
    # PX4 starts its filter from a parameter; the mean of these very flights is the kindest value for it.
    seed_w = float(np.median([np.nanmean(_armed_power_w(recording)) for recording in recordings]))
    return [_forecast(model, recording, seed_w) for recording in recordings if _origins(recording)]


def _origins(recording: Recording) -> dict[float, tuple[Sortie, int]]:
    return {
        recording.moments[index].step.end_s: (sortie, index)
        for sortie in recording.sorties
        for index in sortie.steps[FROM_STEP - 1 : -SHORT_STEPS : EVERY_STEPS]
    }


def _forecast(model: Model, recording: Recording, seed_w: float) -> Forecasts:
    origins, filtered_w = _origins(recording), _px4_filter(recording, seed_w)
    forecasters = {MODEL: model, CURVE: _CurveAlone(model)}
    runtimes = {method: PowerForecaster(each, recording.payload_g) for method, each in forecasters.items()}
    power_w: dict[str, list[Floats]] = {method: [] for method in (MODEL, CURVE, PX4, LAST)}
    route_wh: dict[str, list[float]] = {method: [] for method in power_w}
    rows = []
    for moment in recording.moments:
        for runtime in runtimes.values():
            runtime.advance(moment)
        if (now_s := moment.step.end_s) not in origins:
            continue
        sortie, index = origins[now_s]
        route = sortie.route if sortie.end_s - now_s > UNTIL_S_LEFT else None
        band = np.nan, np.nan
        for method, runtime in runtimes.items():
            power_w[method].append(runtime.next_seconds_w())
            energy = runtime.route_energy(route, now_s) if route else None
            route_wh[method].append(energy.wh if energy else np.nan)
            if energy and method == MODEL:
                band = energy.low_wh, energy.high_wh
        for method, steady_w in ((PX4, filtered_w[index]), (LAST, moment.step.power_w)):
            power_w[method].append(np.full(SHORT_STEPS, steady_w))
            route_wh[method].append(step_energy_wh(steady_w, sortie.end_s - now_s))  # given the true time left
        came_w = [later.step.power_w for later in recording.moments[index + 1 : index + 1 + SHORT_STEPS]]
        rows.append((now_s, came_w, recording.energy_wh(now_s, sortie.end_s) if route else np.nan, band))
    time_s, all_came_w, came_wh, band_wh = map(np.array, zip(*rows, strict=True))
    by_method = ({method: np.array(values) for method, values in each.items()} for each in (power_w, route_wh))
    return Forecasts(recording, time_s, all_came_w, came_wh, next(by_method), next(by_method), band_wh)


def _armed_power_w(recording: Recording) -> Floats:
    """Each step's power, NaN while the motors stand still. PX4 filters the spin-up too."""
    power_w = np.array([moment.step.power_w for moment in recording.moments])
    flying_w = np.median(np.concatenate([power_w[sortie.steps] for sortie in recording.sorties]))
    return np.where(power_w > ARMED_POWER_FRACTION * flying_w, power_w, np.nan)


def _px4_filter(recording: Recording, seed_w: float) -> list[float]:
    filtered_w = [seed_w]
    for power_w in _armed_power_w(recording).tolist():
        change_w = 0.0 if math.isnan(power_w) else (power_w - filtered_w[-1]) * STEP_S / (PX4_FILTER_S + STEP_S)
        filtered_w.append(filtered_w[-1] + change_w)
    return filtered_w[1:]


class _CurveAlone:
    """A model whose network changes nothing, to show what the network adds."""

    def __init__(self, model: Model) -> None:
        self._model = model

    @property
    def card(self) -> ModelCard:
        return self._model.card

    def input_specs(self, graph: str) -> tuple[TensorSpec, ...]:
        return self._model.input_specs(graph)

    def session(self, graph: str) -> Session:
        return self

    def run(self, *inputs: Floats32) -> Sequence[Floats32]:
        """Both graphs: `decode` gives back the expected power, and `encode` a column that it was given."""
        return [inputs[-1][-1:], inputs[0]]
