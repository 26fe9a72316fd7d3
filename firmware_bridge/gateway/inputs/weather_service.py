"""The weather forecast from a service that answers as Open-Meteo does. Its failure only degrades our forecast."""

import asyncio
import logging
import math
import time
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import urlencode, urlsplit
from urllib.request import ProxyHandler, build_opener

import msgspec

from ....edge.building import BuildingForecaster
from ....edge.building.calendar import HOUR_S
from ....edge.errors import EdgecastError
from ...meters.units import WEATHER_RANGES
from ...web.endpoint import is_loopback
from ..config.protocol_tables import WeatherServiceConfig
from ..config.source_tables import ReadError
from ..engine import Gateway

log = logging.getLogger(__name__)

TIMEOUT_S = 15
RETRY_S = 300
MAX_ANSWER_BYTES = 1 << 20
FORECAST_DAYS = 4  # 48 hours from any hour of today, and a day to spare for an outage
FIRST_PAST_DAYS = math.ceil(BuildingForecaster.history_hours / 24)  # the model learns from them how the site responds
_HOURS_MEAN = "shortwave_radiation"  # of the hour that ends at its time; the others are instants
# Their name, ours, and the factor to our unit.
_VARIABLES = {
    "temperature_2m": ("temperature_c", 1.0),
    "dew_point_2m": ("dew_point_c", 1.0),
    "pressure_msl": ("pressure_hpa", 1.0),
    "wind_speed_10m": ("wind_speed_m_s", 1.0),
    "wind_direction_10m": ("wind_direction_deg", 1.0),
    "visibility": ("visibility_km", 1e-3),
    _HOURS_MEAN: ("irradiance_w_m2", 1.0),
}

Hours = dict[float, dict[str, float]]  # by when each starts


class _Answer(msgspec.Struct):
    hourly: dict[str, list[float | None]]


def fetch_weather(config: WeatherServiceConfig, past_days: int, now_s: float) -> Hours:
    """It blocks. No message holds the address, which may carry a key."""
    query = {"latitude": config.latitude, "longitude": config.longitude, "hourly": ",".join(_VARIABLES)}
    query |= {"wind_speed_unit": "ms", "timeformat": "unixtime", "past_days": past_days, "forecast_days": FORECAST_DAYS}
    if key := config.api_key():
        query["apikey"] = key
    parts = urlsplit(config.url)
    url = parts._replace(query="&".join(filter(None, [parts.query, urlencode(query)]))).geturl()
    opener = build_opener(ProxyHandler({} if is_loopback(config.host) else None))
    content, deadline_s = b"", time.monotonic() + TIMEOUT_S
    try:
        with opener.open(url, timeout=TIMEOUT_S) as response:
            while chunk := response.read1(1 << 16):
                if len(content := content + chunk) > MAX_ANSWER_BYTES or time.monotonic() > deadline_s:
                    raise ReadError(f"sends over {MAX_ANSWER_BYTES >> 20} MB, or for over {TIMEOUT_S} s")
    except HTTPError as error:
        raise ReadError(f"answered {error.code}") from error
    except OSError as error:
        raise ReadError(f"cannot be reached: {getattr(error, 'reason', error)}") from error
    except (HTTPException, ValueError) as error:
        raise ReadError("does not speak HTTP") from error
    return _hours(content, now_s - (past_days + 2) * 24 * HOUR_S, now_s)


def _hours(content: bytes, earliest_s: float, now_s: float) -> Hours:
    try:
        columns = msgspec.json.decode(content, type=_Answer).hourly
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise ReadError(f"does not answer as Open-Meteo does: {error}") from error
    hours: Hours = {}
    for theirs, (variable, factor) in _VARIABLES.items():
        low, high = WEATHER_RANGES[variable]
        for time_s, value in zip(columns.get("time", ()), columns.get(theirs, ()), strict=False):
            is_near = time_s is not None and earliest_s <= time_s <= now_s + (FORECAST_DAYS + 1) * 24 * HOUR_S
            if time_s and is_near and value is not None and low <= value * factor <= high:
                hours.setdefault(time_s - HOUR_S * (theirs == _HOURS_MEAN), {})[variable] = value * factor
    if not any(time_s > now_s and "temperature_c" in values for time_s, values in hours.items()):
        raise ReadError("gives no temperature for the coming hours")
    return hours


async def poll_weather(config: WeatherServiceConfig, gateway: Gateway) -> None:
    fetched_s = -math.inf
    while True:
        now_s = gateway.clock()
        past_days = math.ceil(min(max(now_s - fetched_s, 1) / (24 * HOUR_S), FIRST_PAST_DAYS))
        try:
            hours = await asyncio.to_thread(fetch_weather, config, past_days, now_s)
        except (ReadError, EdgecastError) as error:
            problem = f"the weather service {config.host} {error}"
            if not gateway.weather_problem:
                log.warning(problem)
            gateway.report_weather(problem)
            await asyncio.sleep(min(RETRY_S, config.poll_s))
            continue
        for hour in hours.items():
            gateway.expect_weather(*hour)
        gateway.report_weather("")
        fetched_s = now_s
        await asyncio.sleep(config.poll_s)
