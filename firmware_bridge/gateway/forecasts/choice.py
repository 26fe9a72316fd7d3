"""From the history to each meter's outlook: which model answers, and whether it still earns its place."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from ....edge.arrays import Floats
from ....edge.backends import Backend
from ....edge.building import BuildingForecaster, Forecast, HourlySeries
from ....edge.building.calendar import HOUR_S
from ....edge.building.screen import SCREENED_HOURS, screen_hours
from ..config.document import READ_HOURS, GatewayConfig
from ..config.point_tables import Meter
from ..history.database import Store
from ..history.series import History
from .groups import GroupForecaster, continued
from .model_files import SHIPPED_MODEL, ModelFile, prepare_building
from .outlook import HOURS_AHEAD, Outlook, doubted
from .scoring import SCORED_HOURS, WEEK_HOURS, Score, score_predictions
from .watch import Watch

_BASELINE = BuildingForecaster(None)


class Models:
    """Every model file that a configuration names, each loaded once."""

    def __init__(self, config: GatewayConfig, backend: Backend) -> None:
        paths = {meter.name: meter.model or config.model or SHIPPED_MODEL for meter in config.meters}
        files = {path: ModelFile(path, backend, prepare_building) for path in dict.fromkeys(paths.values())}
        prepare_group = partial(GroupForecaster, meters=config.meters, zone=config.calendar.timezone)
        self.of_meter = {name: files[path] for name, path in paths.items()}
        self.of_group = {g.name: ModelFile(g.model, backend, partial(prepare_group, group=g)) for g in config.groups}
        self.files: list[ModelFile[Any]] = [*files.values(), *self.of_group.values()]

    def fingerprint(self, meter: Meter) -> str:
        return self.of_meter[meter.name].fingerprint + (self.of_group[meter.group].fingerprint if meter.group else "")


class Forecasting:
    def __init__(self, config: GatewayConfig, models: Models, store: Store, history: History) -> None:
        self._calendar = config.calendar
        self._hours = config.forecast_hours
        self._models = models
        self._store = store
        self._history = history
        self.watch = Watch(config.tariff, store, history)

    def outlooks(self, meters: Iterable[tuple[Meter, list[str]]], origin_s: int) -> Iterator[Outlook]:
        """Each meter comes with its doubts about the readings and the weather, which may be empty."""
        weather = self._history.weather(origin_s - READ_HOURS * HOUR_S, READ_HOURS + self._hours, origin_s)
        groups: dict[str | None, dict[str, Forecast]] = {None: {}}
        for meter, doubts in meters:
            if meter.group and meter.group not in groups:
                forecaster = self._models.of_group[meter.group].forecaster
                groups[meter.group] = forecaster.forecast(self._history, origin_s) if forecaster else {}
            yield self._outlook(meter, doubts, origin_s, weather, groups[meter.group].get(meter.name))

    def _outlook(
        self, meter: Meter, doubts: list[str], origin_s: int, weather: HourlySeries, joint: Forecast | None
    ) -> Outlook:
        start_s = origin_s - READ_HOURS * HOUR_S
        load = HourlySeries(start_s, self._history.read("measured", meter.name, start_s, READ_HOURS))
        screened = screen_hours(load.values[-SCREENED_HOURS:])
        own = self._models.of_meter[meter.name].forecaster

        def alone() -> Forecast:
            return (own or _BASELINE).forecast(load, self._calendar, weather, weather_forecast=weather)

        if joint and joint.status in ("warming_up", "stale"):  # the whole group is silent, so it has nothing to add
            joint = None
        forecast, score = continued(joint, alone) if joint else alone(), None
        if meter.group and not self._models.of_group[meter.group].forecaster:
            doubts.append("the group's model cannot be loaded, so this meter is forecast alone")
        is_modelled = bool(own or joint)
        if not is_modelled:
            doubts.append("the model cannot be loaded, so last week's load is repeated")
        elif (score := self._score(meter, forecast, screened.kwh)) and score.model_is_worse:
            forecast, is_modelled = _BASELINE.forecast(load, self._calendar), False
            doubts.append(
                f"the model has done worse than last week's load (RMSE {score.model_rmse_kwh:.3g} against "
                f"{score.last_week_rmse_kwh:.3g} kWh), so that is repeated"
            )
        whole = forecast = doubted(forecast, *doubts)
        demand, alarm = self.watch.demand(meter, whole, screened), self.watch.alarm(meter, forecast, screened.kwh)
        return Outlook(meter.name, forecast, whole, "model" if is_modelled else "baseline", score, demand, alarm)

    def _score(self, meter: Meter, forecast: Forecast, load_kwh: Floats) -> Score | None:
        """Keep the model's midnight forecast, even while the baseline answers, so that it can win its place back."""
        history, origin_s, fingerprint = self._history, forecast.origin_s, self._models.fingerprint(meter)
        start_s = origin_s - SCORED_HOURS * HOUR_S
        if self._store.record(f"model/{meter.name}", str) != fingerprint:  # a new model has no past
            history.forget("predicted", meter.name, start_s, SCORED_HOURS + HOURS_AHEAD)
            self._store.set_record(f"model/{meter.name}", fingerprint)
        if origin_s == self._calendar.midnight_s(forecast.origin.date()):
            history.write("predicted", meter.name, origin_s, forecast.forecast_kwh)
        predicted_kwh = history.read("predicted", meter.name, start_s, SCORED_HOURS)
        return score_predictions(predicted_kwh, load_kwh[-SCORED_HOURS - WEEK_HOURS :])
