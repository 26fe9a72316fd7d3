"""`gateway --demo`: a simulated office that has been metered for a month, and goes on."""

import asyncio
import logging
import math
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from ...edge.backends import Backend
from ...edge.building import WEATHER_VARIABLES
from ...edge.building.calendar import HOUR_S
from ...edge.errors import EdgecastError
from ..simulation.office import simulate_building
from ..web.endpoint import is_loopback
from .config.document import GatewayConfig, listening_on
from .config.point_tables import Meter, WeatherPoint
from .config.protocol_tables import HttpConfig
from .config.source_tables import HttpSource
from .engine import Gateway
from .service import serve

log = logging.getLogger(__name__)

METER, TEMPERATURE = "Simulated office", "temperature_c"
PAST_DAYS = 32
READING_S = 5
PAST_READING_S = 900
RIPPLE, RIPPLE_S = 0.04, 2600  # plant that cycles, so that the intervals of an hour differ
DEMAND_LIMIT_KW = 130.0


async def serve_demo(listen: str | None, backend: Backend) -> None:
    http = listening_on(HttpConfig(), listen)
    if not is_loopback(http.endpoint.host):
        raise EdgecastError(f"the demo has no token, so it cannot listen on {listen}: use 127.0.0.1, or a CONFIG file")
    with TemporaryDirectory(prefix="edgecast-") as folder:
        config = GatewayConfig(
            timezone="UTC",
            database=str(Path(folder) / "demo.db"),
            http=http,
            meters=(Meter(name=METER, unit="kW", source=HttpSource(), demand_limit_kw=DEMAND_LIMIT_KW),),
            weather=(WeatherPoint(name=TEMPERATURE, unit="C", source=HttpSource()),),
        )
        with closing(Gateway(config, backend)) as gateway:
            log.info("the office, its readings and its weather are simulated")
            _live_through_the_past(gateway)
            await serve(gateway, partial(_read_forever, gateway))


def _live_through_the_past(gateway: Gateway) -> None:
    now_s = int(time.time())
    hour_s = gateway.history.hour_start_s(now_s)
    logging.disable(logging.WARNING)  # what happened weeks ago is no news
    try:
        for time_s in [*range(hour_s - PAST_DAYS * 24 * HOUR_S, hour_s, PAST_READING_S), *range(hour_s, now_s, 60)]:
            gateway.clock = partial(float, time_s)
            _read(gateway)
            if time_s % (24 * HOUR_S) == 0:
                list(gateway.update())
    finally:
        logging.disable(logging.NOTSET)
        gateway.clock = time.time


async def _read_forever(gateway: Gateway) -> None:
    while True:
        _read(gateway)
        await asyncio.sleep(READING_S)


def _read(gateway: Gateway) -> None:
    now_s = gateway.clock()
    load, weather = simulate_building(gateway.history.hour_start_s(now_s), 1, gateway.calendar)
    gateway.record(METER, load.values.item(0) * (1 + RIPPLE * math.sin(2 * math.pi * now_s / RIPPLE_S)))
    gateway.record(TEMPERATURE, weather.values.item(0, WEATHER_VARIABLES.index(TEMPERATURE)))
