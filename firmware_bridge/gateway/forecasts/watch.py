"""What is watched beside each meter's forecast: its demand, and whether its load keeps to its band."""

from dataclasses import replace

import numpy as np

from ....edge.arrays import Floats
from ....edge.building import Forecast
from ....edge.building.calendar import HOUR_S
from ....edge.building.screen import Screening
from ..config.document import TariffConfig
from ..config.point_tables import Meter
from ..history.database import Store
from ..history.series import History
from .alarm import Alarm, HeldBand, SavedBand, hold_band
from .demand import DemandRisk, assess_demand, billing_period_s


class Watch:
    def __init__(self, tariff: TariffConfig, store: Store, history: History) -> None:
        self._tariff = tariff
        self._store = store
        self._history = history
        self._bands: dict[str, HeldBand | None] = {}

    def demand(self, meter: Meter, forecast: Forecast, load: Screening) -> DemandRisk:
        origin_s, hours = forecast.origin_s, len(load.kwh)
        highest_kw = self._history.read("demand", meter.name, origin_s - hours * HOUR_S, hours + 1)
        highest_kw[:-1][load.verdicts != 0] = np.nan
        period_s = billing_period_s(self._history.calendar, self._tariff.billing_day, origin_s)
        risk = assess_demand(forecast, load.kwh, highest_kw, self._tariff.interval_s, period_s, meter.demand_limit_kw)
        if risk.peak_s and risk.interval_s < HOUR_S:
            intervals = self._store.intervals(meter.name, risk.peak_s, risk.peak_s + HOUR_S)
            return replace(risk, peak_s=max(intervals, key=intervals.__getitem__, default=risk.peak_s))
        return risk

    def alarm(self, meter: Meter, forecast: Forecast, load_kwh: Floats) -> Alarm | None:
        name = meter.name
        if name not in self._bands:
            saved = self._store.record(f"band/{name}", SavedBand)
            self._bands[name] = HeldBand.restored(saved) if saved else None
        band = hold_band(self._bands[name], forecast, load_kwh)
        if band is not self._bands[name]:
            self._bands[name] = band
            self._store.set_record(f"band/{name}", band and band.saved())
        return band.alarm(load_kwh, forecast.origin_s) if band else None

    def reload(self) -> None:
        self._bands.clear()
