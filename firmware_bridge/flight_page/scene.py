"""What the map shows: the track, and the scene at one moment. Places are metres east and north of an origin."""

from collections.abc import Iterable

import msgspec
import numpy as np

from ...edge.drone.estimate import Advice, Estimate
from ...edge.drone.estimator import DroneEstimator
from ...edge.drone.navigation.homing.reach import RangeRing
from ...edge.drone.navigation.route import LocalFrame, Route
from ...edge.status import Status
from .thinning import ThinnedRecord

Point = tuple[float, float]
TrackPoint = tuple[float, float, str]  # and the kind of the stretch that starts there, which gives its colour


class Scene(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    time_s: float
    position: Point | None = None
    home: Point | None = None
    route: list[Point] | None = None
    route_kept: int = 0  # the route goes on with this many points from the end of the one in the scene before
    ring_likely: list[Point] | None = None
    ring_safe: list[Point] | None = None
    wind_m_s: float | None = None
    wind_from_deg: float | None = None
    remaining_wh: float | None = None
    return_wh: float | None = None
    time_left_s: float | None = None
    time_left_s_low: float | None = None
    turn_home_in_s: float | None = None
    return_phase: str | None = None
    advice: Advice | None = None
    status: Status | None = None
    reason: str = ""


class Mark(msgspec.Struct, frozen=True):
    position: Point
    kind: str
    label: str


class FlightMap(msgspec.Struct, frozen=True, kw_only=True):
    origin: tuple[float, float] | None  # latitude and longitude; None if the flight has no position
    track: list[TrackPoint]
    scenes: list[Scene]
    marks: list[Mark]
    opening_s: float  # where the slider starts


_ESTIMATED = [name for name in Scene.__struct_fields__ if name in Estimate.__dataclass_fields__]


class Projection:
    """From degrees to the map, whose origin is the first place that it is given."""

    def __init__(self) -> None:
        self._frame: LocalFrame | None = None

    @property
    def origin(self) -> tuple[float, float] | None:
        return (self._frame.latitude, self._frame.longitude) if self._frame else None

    def point(self, latitude: float, longitude: float) -> Point:
        self._frame = self._frame or LocalFrame(latitude, longitude)
        east_m, north_m = self._frame.to_metres(latitude, longitude)
        return round(east_m, 1), round(north_m, 1)

    def points(self, places: Iterable[tuple[float, float]]) -> list[Point] | None:
        return [self.point(*place) for place in places] or None

    def outlines(self, ring: RangeRing | None) -> tuple[list[Point] | None, list[Point] | None]:
        return (self.points(ring.likely), self.points(ring.safe)) if ring else (None, None)

    def route_after(self, route: Route, time_s: float) -> list[Point] | None:
        if time_s >= route.end_s:
            return None
        east_m, north_m, _ = route.position_m(np.append(time_s, route.time_s[route.time_s > time_s])).tolist()
        return self.points(map(route.frame.to_degrees, east_m, north_m))


class Tracker:
    """Follows an estimator. Give it each row before the estimator takes its next sample."""

    def __init__(self, estimator: DroneEstimator, track_limit: int) -> None:
        self.projection = Projection()
        self.position: Point | None = None
        self._estimator = estimator
        self._track: ThinnedRecord[TrackPoint] = ThinnedRecord(track_limit)
        self._kind = ""

    @property
    def track(self) -> list[TrackPoint]:
        return self._track.items

    def follow(self, estimate: Estimate) -> bool:
        """Whether the advice has changed, or the telemetry has stopped or come back."""
        kind = "stale" if estimate.status == "stale" else estimate.advice or "none"
        has_changed, self._kind = kind != self._kind, kind
        here = self._estimator.position
        self.position = here and self.projection.point(here.latitude, here.longitude)
        if self.position and (has_changed or self._track.is_due(estimate.time_s)):
            self._track.add(estimate.time_s, (*self.position, kind), has_changed)
        return has_changed

    def scene(self, estimate: Estimate) -> Scene:
        """It computes the ring, so ask only for what will be shown."""
        is_fresh = estimate.status != "stale"
        home, route = self._estimator.home, self._estimator.route
        likely, safe = self.projection.outlines(self._estimator.range_ring() if is_fresh else None)
        return Scene(
            position=self.position,
            home=self.projection.point(home.latitude, home.longitude) if home else None,
            route=self.projection.route_after(route, estimate.time_s) if route and is_fresh else None,
            ring_likely=likely,
            ring_safe=safe,
            **{name: getattr(estimate, name) for name in _ESTIMATED},
        )


def share_routes(scenes: Iterable[Scene]) -> list[Scene]:
    """A survey's route is long and changes only at its start, so each scene keeps just what is new."""
    shared, before = [], list[Point]()
    for scene in scenes:
        route = scene.route or []
        alike = [ours == theirs for ours, theirs in zip(reversed(route), reversed(before), strict=False)]
        kept = [*alike, False].index(False)
        shared.append(msgspec.structs.replace(scene, route=route[: len(route) - kept] or None, route_kept=kept))
        before = route
    return shared
