"""The page that `replay --report` writes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import msgspec

from ...edge.drone.estimate import Estimate
from ...edge.drone.estimator import DroneEstimator
from ...edge.drone.sample import Sample
from ..telemetry.events import Event, Feed
from .replay_sections import replay_sections
from .report import Report, clock, readable, settings_section
from .scene import FlightMap, Mark, Scene, Tracker, share_routes
from .thinning import ThinnedRecord

MAX_SCENES = 600
MAX_TRACK_POINTS = 4000
MAX_ROWS = 4000
MAX_MARKS = 10
_CALLS = {"shorten": "Shorten", "return": "Return home", "land": "Land now"}


class FlightRecord:
    """What the estimator held at each moment of a replay. Its times count from the first row."""

    def __init__(self, estimator: DroneEstimator) -> None:
        self._estimator = estimator
        self._tracker = Tracker(estimator, MAX_TRACK_POINTS)
        self._rows: ThinnedRecord[Estimate] = ThinnedRecord(MAX_ROWS)
        self._scenes: ThinnedRecord[Scene] = ThinnedRecord(MAX_SCENES)
        self._calls: list[Scene] = []  # where advice other than `continue` was first given
        self._start_s = 0.0
        self._last: Estimate | None = None

    def replay(self, feed: Feed, events: Iterable[Event]) -> Iterator[Estimate]:
        """The rows that `feed`, which drives this record's estimator, gives for `events`."""
        for event in events:
            # The rows of a gap are noted before the sample that ends it has moved the vehicle.
            if self._last and isinstance(event, Sample):
                yield from map(self._note, feed.tick(event.time_s))
            yield from map(self._note, feed.push(event))

    def report(self, name: str, route_end_s: float | None = None) -> Report:
        """With `route_end_s`, the route's forecast is drawn against the energy that was really used until then."""
        assert self._last, "a log has at least one row"
        rows = [replace(row, time_s=row.time_s - self._start_s) for row in (*self._rows.items, self._last)]
        scenes, end_s = self._scenes.items, None if route_end_s is None else route_end_s - self._start_s
        flight_map = FlightMap(
            origin=self._tracker.projection.origin,
            track=self._tracker.track,
            scenes=share_routes(scenes),
            marks=[
                Mark(call.position, str(call.advice), _call_text(call))
                for call in self._calls[:MAX_MARKS]
                if call.position
            ],
            opening_s=_telling_moment_s(scenes),
        )
        return Report(
            title=f"Replay of {readable(name)}",
            summary=self._summary(rows),
            map=flight_map,
            sections=[*replay_sections(rows, end_s), settings_section(self._estimator.facts())],
        )

    def _note(self, estimate: Estimate) -> Estimate:
        before, self._last, time_s = self._last, estimate, estimate.time_s
        self._start_s = self._start_s if before else time_s
        has_changed = self._tracker.follow(estimate)
        if has_changed or self._rows.is_due(time_s):
            self._rows.add(time_s, estimate, has_changed)
        if has_changed or self._scenes.is_due(time_s):
            scene = msgspec.structs.replace(self._tracker.scene(estimate), time_s=time_s - self._start_s)
            self._scenes.add(time_s, scene, has_changed)
            if estimate.advice in _CALLS and not (before and before.advice == estimate.advice):
                self._calls.append(scene)
        return estimate

    def _summary(self, rows: list[Estimate]) -> str:
        used_wh = max(row.used_wh or 0.0 for row in rows)
        if self._calls:
            advice = f"Advice: {'; '.join(_call_text(call).lower() for call in self._calls[:MAX_MARKS])}."
        else:
            advice = "The advice was to continue." if any(row.advice for row in rows) else "No advice was given."
        no_map = "" if self._tracker.projection.origin else " The log has no position, so there is no map."
        return (
            f"{used_wh:.1f} Wh used in {clock(rows[-1].time_s)}. {advice} "
            f"Each estimate was made from the samples before it alone.{no_map}"
        )


def _call_text(call: Scene) -> str:
    return f"{_CALLS[str(call.advice)]} at {clock(call.time_s)}"


def _telling_moment_s(scenes: list[Scene]) -> float:
    """Midway through the time in which there was range to spare."""
    in_range = [scene for scene in scenes if scene.ring_safe and scene.advice in ("continue", "shorten")] or scenes
    return in_range[len(in_range) // 2].time_s
