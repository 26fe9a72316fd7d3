"""History from meter and weather files, so that the gateway is of use on its first day."""

import logging
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np

from ....edge.building import WEATHER_VARIABLES, HourlySeries
from ....edge.building.calendar import HOUR_S
from ....edge.errors import EdgecastError
from ... import meters
from ..config.document import GatewayConfig
from ..config.point_tables import BackfillFile
from .database import Store
from .series import History

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Backfill:
    config: GatewayConfig
    options: BackfillFile
    meter: str | None  # None for the weather

    def describe(self) -> str:
        series = list(self._read().values())
        hours = np.isfinite([one.values for one in series]).any(axis=0).sum()
        return f"{self.options.file}: {hours} hours, up to {self.config.calendar.local_time(series[0].end_s):%F %R}"

    def load(self, store: Store, history: History, now_s: float) -> None:
        """Fill the hours that are unknown. A file that was loaded before, and is unchanged or gone, is not read."""
        key, path = f"backfill/{self.meter or ''}", Path(self.options.file)
        try:
            status = path.stat()
        except OSError as error:
            if store.record(key, str):
                return
            raise EdgecastError(f"cannot read {path}: {error.strerror}") from error
        version = f"{status.st_size} {status.st_mtime_ns} {msgspec.json.encode(self.options).decode()}"
        if store.record(key, str) == version:
            return
        kept_hours = 24 * self.config.kept_days
        start_s = history.hour_start_s(now_s) - kept_hours * HOUR_S
        filled = [history.fill(name, series.window(start_s, kept_hours)) for name, series in self._read().items()]
        store.set_record(key, version)
        store.save()
        log.info("%s: took %d hours of the last %d days", path, max(filled), self.config.kept_days)

    def _read(self) -> dict[str, HourlySeries]:
        path = Path(self.options.file)
        options = msgspec.structs.replace(self.options, timezone=self.options.timezone or self.config.timezone)
        if self.meter:
            return {self.meter: meters.read_meter(path, options).load}
        weather = meters.read_weather(path, options)
        columns = zip(WEATHER_VARIABLES, weather.values.T, strict=True)
        return {variable: HourlySeries(weather.start_s, values) for variable, values in columns}


def backfills(config: GatewayConfig) -> list[Backfill]:
    files = [*((meter.backfill, meter.name) for meter in config.meters), (config.weather_backfill, None)]
    return [Backfill(config, options, meter) for options, meter in files if options]
