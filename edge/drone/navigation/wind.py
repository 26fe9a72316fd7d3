"""The wind and the top airspeed, learned from how far the vehicle leans for the speed that it makes.

Thrust is along the rotors' axis, so whatever else accelerates the vehicle across that axis is drag:
(linear + quadratic · |air|) · air. Given those two coefficients, each second of flight measures the wind. They are not
known, so a grid of them is kept, and the pairs under which the wind seems to change with every manoeuvre lose weight.
Steady flight favours none of them, and so the answer is as uncertain as the flight has left it.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from ...arrays import Complexes, Floats
from ..facts import Fact
from ..sample import MAX_SPEED_M_S, Sample
from .handling import Handling
from .lean import GRAVITY_M_S2, STEADY_M_S2, LeanMeter, Push

Drag = tuple[float, ...]  # the mean and deviation of the log of `_SCALE_M_S`, then of `_SHARE`
USUAL_DRAG: Drag = (2.5, 0.3, 0.6, 0.15)  # 14 m/s at 30 degrees; most multirotors make 10 to 21
DRAG_EXPONENT = 1.6  # of airspeed, between its linear and its quadratic part
PAYLOAD_SD = 0.06  # of the scale, from one flight to the next
WIND_MEMORY_S, GUST_MEMORY_S, DRAG_MEMORY_S = 30.0, 40.0, 900.0
KNOWN_AFTER_S, FORGOTTEN_AFTER_S = 4.0, 120.0
MAX_GUST_M_S = 6.0  # past this, lean does not explain the flight: a wing, or a compass that is wrong

# Standard deviations of measured drag.
NOISE_M_S2, MODEL_ERROR = 0.08, 0.03  # the second as a share of it
TIMING_ERROR = 0.25  # of a change of lean, since attitude and velocity are not sampled together
INDEPENDENT_EVERY_S = 6.0  # gusts and the model's errors last

# Standard deviations of the wind along a trip.
USUAL_WIND_SD_M_S = 6.0
UNKNOWN_WIND_SD_M_S, REPORTED_WIND_SD_M_S = 3.0, 1.0
DRIFT_SHARE = 0.05  # of the top airspeed: trim, drag that differs with the heading, and a wind that moves
CAUTIOUS_SDS, ADVERSE_SDS, ADVERSE_SHARE = 0.35, 1.28, 0.1

NO_WAY_M_S, THIN_HEADWAY_M_S = 0.3, 1.5

# The grid: the airspeed across the rotors at 30 degrees of lean, and how much of that drag is quadratic.
_SCALE_M_S, _SHARE = (axis.ravel() for axis in np.meshgrid(np.geomspace(4, 36, 110), np.linspace(0.05, 0.95, 7)))
_LOG_SCALE = np.log(_SCALE_M_S)
_LINEAR = (1 - _SHARE) * GRAVITY_M_S2 / 2 / _SCALE_M_S
_QUADRATIC = _SHARE * GRAVITY_M_S2 / 2 / _SCALE_M_S**2


@dataclass(frozen=True)
class Wind:
    """What the vehicle has to fly through. Horizontal vectors are complex: east + north·j.

    Doubt about the wind and the top airspeed is carried as a head wind that blows whichever way the vehicle goes.
    """

    toward_m_s: complex
    top_airspeed_m_s: float
    lean_limit_deg: float
    cautious_m_s: float = 0.0  # for the likely figures, since a gust costs more time than a lull gives back
    adverse_m_s: float = 0.0  # for the safe figures: one time in ten is worse
    is_known: bool = True

    @property
    def allowances_m_s(self) -> tuple[float, float]:
        return self.cautious_m_s, self.adverse_m_s

    @property
    def speed_m_s(self) -> float | None:
        return abs(self.toward_m_s) if self.is_known else None

    @property
    def from_deg(self) -> float | None:
        return (90 - math.degrees(cmath.phase(-self.toward_m_s))) % 360 if self.is_known else None

    @property
    def headway_m_s(self) -> float:
        """Straight into the wind."""
        return self.top_airspeed_m_s - abs(self.toward_m_s)

    def thrust_g(self, airspeed_m_s: Floats) -> Floats:
        """In steady, level flight."""
        slope = math.tan(math.radians(self.lean_limit_deg)) * (airspeed_m_s / self.top_airspeed_m_s) ** DRAG_EXPONENT
        thrust_g: Floats = np.hypot(1.0, slope)
        return thrust_g

    @property
    def leaves_no_way(self) -> bool:
        """Even a home that lies downwind is no use to a vehicle that cannot stop there."""
        return self.is_known and self.headway_m_s < NO_WAY_M_S

    @property
    def problem(self) -> str:
        if not self.is_known or self.headway_m_s >= max(THIN_HEADWAY_M_S, self.adverse_m_s):
            return ""
        wind = f"a wind of {self.speed_m_s:.0f} m/s from {self.from_deg:.0f} deg"
        if self.leaves_no_way:
            return f"no way home: {wind}, and a top airspeed of {self.top_airspeed_m_s:.0f} m/s"
        return f"thin headway: {wind} leaves about {self.headway_m_s:.0f} m/s"


def blowing_from(from_deg: float, speed_m_s: float) -> complex:
    return -cmath.rect(speed_m_s, math.radians(90 - from_deg))


class WindEstimator:
    def __init__(self, drag: Drag | None = None) -> None:
        self.meter = LeanMeter()
        self._misfit = np.zeros_like(_SCALE_M_S)  # minus the log likelihood of each pair of coefficients
        self._winds_m_s: Complexes = np.zeros_like(_SCALE_M_S, complex)  # and the mean wind if that pair is right
        self._weight = self._measured_s = 0.0
        self._gust_variance = 0.0  # of the drag along each axis
        self._time_s = self._last_push_s = self._last_report_s = -math.inf
        self._reported_m_s = 0j
        self._recalled: Drag | None = None
        self._prior = _prior(USUAL_DRAG)
        self.recall(drag)

    def recall(self, drag: Drag | None) -> None:
        """Start from what `drag()` gave on an earlier flight. Anything else is passed over."""
        if drag != self._recalled:
            self._recalled, self._prior = drag, _prior(drag if drag and _is_drag(drag) else USUAL_DRAG)

    def drag(self) -> Drag | None:
        """None until this flight has shown something of it."""
        if not self._misfit.any():
            return None
        weights = self._weights()
        (scale, scale_sd), (share, share_sd) = _spread(_LOG_SCALE, weights), _spread(_SHARE, weights)
        return scale, min(max(scale_sd, PAYLOAD_SD), 1.0), share, max(share_sd, USUAL_DRAG[3])

    def push(self, sample: Sample, airborne: bool) -> Push | None:
        """The second of flight that this sample completes, if it does."""
        self._time_s = sample.time_s
        east, north = sample.wind_east_m_s, sample.wind_north_m_s
        # An autopilot that does not estimate the wind reports exactly none.
        if east is not None and north is not None and 0 < math.hypot(east, north) < MAX_SPEED_M_S:
            self.report(complex(east, north), sample.time_s)
        if push := self.meter.push(sample, airborne):
            self._learn(push)
        return push

    def airspeed_m_s(self, push: Push) -> float:
        return push.stretch * float(self._weights().dot(_across_rotors_m_s(abs(push.drag_m_s2))))

    def report(self, toward_m_s: complex, time_s: float = 0.0) -> None:
        """The autopilot's own wind, or a forecast."""
        share = min((time_s - self._last_report_s) / WIND_MEMORY_S, 1.0)
        self._reported_m_s += share * (toward_m_s - self._reported_m_s)
        self._last_report_s = self._time_s = time_s

    def wind(self, handling: Handling) -> Wind:
        lean, weights = math.radians(handling.lean_limit_deg), self._weights()
        tops_m_s = _across_rotors_m_s(GRAVITY_M_S2 * math.sin(lean)) / math.cos(lean)
        slope = float(weights.dot(_LINEAR + _QUADRATIC * _SCALE_M_S))  # of drag against airspeed, at half the scale
        gust_m_s = math.sqrt(2 * self._gust_variance) / slope
        is_measured = self._has_measured and gust_m_s < MAX_GUST_M_S
        if is_measured:
            toward_m_s, headways_m_s = complex(weights.dot(self._winds_m_s)), tops_m_s - abs(self._winds_m_s)
            wind_sd_m_s = DRIFT_SHARE * float(weights.dot(tops_m_s))
        else:
            toward_m_s, gust_m_s = self._reported_m_s if self._is_reported else 0j, 0.0
            headways_m_s = tops_m_s - abs(toward_m_s)
            wind_sd_m_s = REPORTED_WIND_SD_M_S if self._is_reported else UNKNOWN_WIND_SD_M_S
        low_m_s, middle_m_s = _quantiles(headways_m_s, weights, (ADVERSE_SHARE, 0.5))
        sd_m_s = math.hypot((middle_m_s - low_m_s) / ADVERSE_SDS, wind_sd_m_s)
        return Wind(
            toward_m_s,
            top_airspeed_m_s=abs(toward_m_s) + middle_m_s,
            lean_limit_deg=handling.lean_limit_deg,
            cautious_m_s=CAUTIOUS_SDS * sd_m_s + gust_m_s,
            adverse_m_s=ADVERSE_SDS * sd_m_s + gust_m_s,
            is_known=is_measured or self._is_reported,
        )

    def top_airspeed(self, handling: Handling) -> Fact[float]:
        top_m_s = round(self.wind(handling).top_airspeed_m_s, 1)
        if self._misfit.any():
            return Fact(top_m_s, "measured", "lean")
        return Fact(top_m_s, "remembered" if self._recalled else "assumed")

    @property
    def _has_measured(self) -> bool:
        return self._measured_s >= KNOWN_AFTER_S and self._time_s - self._last_push_s <= FORGOTTEN_AFTER_S

    @property
    def _is_reported(self) -> bool:
        return self._time_s - self._last_report_s <= FORGOTTEN_AFTER_S

    def _weights(self) -> Floats:
        cost = self._prior + self._misfit
        if self._has_measured:
            cost += abs(self._winds_m_s) ** 2 / (2 * USUAL_WIND_SD_M_S**2)
            if self._is_reported:  # it is no better than the drag that the autopilot was given
                sds: Floats = np.abs(self._winds_m_s - self._reported_m_s) / REPORTED_WIND_SD_M_S
                cost += _heavy_tailed(sds**2, 1.0)
        weights: Floats = np.exp(cost.min() - cost)
        return weights / float(weights.sum())

    def _learn(self, push: Push) -> None:
        since_s, self._last_push_s = push.time_s - self._last_push_s, push.time_s
        if since_s > FORGOTTEN_AFTER_S:
            self._weight = self._measured_s = 0.0
        self._weight *= math.exp(-since_s / WIND_MEMORY_S)
        weight = push.duration_s / (1 + (push.change_m_s2 / STEADY_M_S2) ** 2)
        if self._weight:
            self._weigh_coefficients(push, weight)
        air_m_s = _across_rotors_m_s(abs(push.drag_m_s2)) * cmath.rect(push.stretch, cmath.phase(push.drag_m_s2))
        self._weight += weight
        self._winds_m_s += weight / self._weight * (push.velocity_m_s - air_m_s - self._winds_m_s)
        self._measured_s += push.duration_s

    def _weigh_coefficients(self, push: Push, weight: float) -> None:
        """Misses are compared as drag, not as wind, or the pairs that shrink every gust would win in steady flight."""
        air_m_s = (push.velocity_m_s - self._winds_m_s) / push.stretch
        miss: Floats = np.abs(push.drag_m_s2 - (_LINEAR + _QUADRATIC * abs(air_m_s)) * air_m_s) ** 2
        errors_m_s2 = NOISE_M_S2, MODEL_ERROR * abs(push.drag_m_s2), TIMING_ERROR * push.change_m_s2
        variance = math.hypot(*errors_m_s2) ** 2 + self._gust_variance
        self._misfit *= math.exp(-push.duration_s / DRAG_MEMORY_S)
        self._misfit += _heavy_tailed(miss / variance, 2.0) * push.duration_s / INDEPENDENT_EVERY_S
        share = weight / min(self._measured_s + weight, GUST_MEMORY_S)
        self._gust_variance += share * (float(miss[self._weights().argmax()]) / 2 - self._gust_variance)


def _across_rotors_m_s(drag_m_s2: float) -> Floats:
    """The airspeed that gives this drag, for each pair of coefficients."""
    speed_m_s: Floats = 2 * drag_m_s2 / (_LINEAR + np.sqrt(_LINEAR**2 + 4 * _QUADRATIC * drag_m_s2))
    return speed_m_s


def _prior(drag: Drag) -> Floats:
    scale, scale_sd, share, share_sd = drag
    return _heavy_tailed(((_LOG_SCALE - scale) / scale_sd) ** 2 + ((_SHARE - share) / share_sd) ** 2, 5.0)


def _heavy_tailed(squared_sds: Floats, firmness: float) -> Floats:
    """Minus a log density that is normal near its middle, and lets other evidence overrule it far from there."""
    cost: Floats = firmness * np.log1p(squared_sds / (2 * firmness))
    return cost


def _quantiles(values: Floats, weights: Floats, shares: tuple[float, ...]) -> list[float]:
    order = values.argsort()
    found: list[float] = np.interp(shares, weights[order].cumsum() - weights[order] / 2, values[order]).tolist()
    return found


def _is_drag(drag: Drag) -> bool:
    limits = (_LOG_SCALE.min(), _LOG_SCALE.max()), (0.01, 1.0), (0.0, 1.0), (0.01, 1.0)
    return len(drag) == len(limits) and all(low <= x <= high for x, (low, high) in zip(drag, limits, strict=True))


def _spread(values: Floats, weights: Floats) -> tuple[float, float]:
    mean = float(weights.dot(values))
    return mean, math.sqrt(weights.dot((values - mean) ** 2))
