"""The daemon's live page. The daemon's loop only swaps in a finished view, so no browser can hold it up."""

import math
import time
from typing import NamedTuple

from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from ...edge.drone.estimate import Estimate
from ...edge.drone.estimator import DroneEstimator
from ...edge.errors import EdgecastError
from ..web.endpoint import Endpoint, check_token
from ..web.guard import Guard
from ..web.responses import HEADERS, json_response
from ..web.server import BackgroundServer
from .document import build_page
from .scene import Scene, Tracker, TrackPoint

REFRESH_S = 1.0
MAX_TRACK_POINTS = 1000
_TOKEN_SETTING = "--http-token-file"


class _View(NamedTuple):
    made_s: float = -math.inf
    origin: tuple[float, float] | None = None
    track: tuple[TrackPoint, ...] = ()
    scene: Scene | None = None


class LivePage:
    """Serves from the moment that it is made. `listen` is HOST:PORT."""

    def __init__(self, listen: str, token: str | None = None, tiles_url: str | None = None) -> None:
        try:
            endpoint = Endpoint.parse(listen)
        except ValueError as error:
            raise EdgecastError(f"--http: {error}") from error
        check_token(endpoint, token, _TOKEN_SETTING)
        self._html = build_page("live", "edgecast", None, tiles_url)
        self._tracker: Tracker | None = None
        self._used_wh = 0.0
        self._view = _View()
        app = Starlette(routes=[Route("/", self._page), Route("/live.json", self._data)])
        self._server = BackgroundServer(Guard(app, token, _TOKEN_SETTING), endpoint, "--http")
        self.url = self._server.url

    def show(self, estimate: Estimate, estimator: DroneEstimator) -> None:
        """Take the newest row. New advice is shown at once, and all else once a second."""
        used_wh = self._used_wh if estimate.used_wh is None or estimate.status == "stale" else estimate.used_wh
        if self._tracker is None or used_wh < self._used_wh / 2:  # a new pack starts a new track
            self._tracker = Tracker(estimator, MAX_TRACK_POINTS)
        self._used_wh, tracker, now_s = used_wh, self._tracker, time.monotonic()
        if tracker.follow(estimate) or now_s - self._view.made_s >= REFRESH_S:
            scene = tracker.scene(estimate)
            self._view = _View(now_s, tracker.projection.origin, tuple(tracker.track), scene)

    def close(self) -> None:
        self._server.close()

    async def _page(self, _request: Request) -> Response:
        # The page carries the rest of its policy itself; only this part needs a header.
        return HTMLResponse(self._html, headers=HEADERS | {"Content-Security-Policy": "frame-ancestors 'none'"})

    async def _data(self, _request: Request) -> Response:
        made_s, origin, track, scene = self._view
        return json_response({"age_s": time.monotonic() - made_s, "origin": origin, "track": track, "scene": scene})
