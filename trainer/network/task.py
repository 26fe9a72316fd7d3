"""A network's table, as the training loop needs it."""

from collections.abc import Mapping
from typing import Any

import msgspec
import numpy as np
import torch
from msgspec.structs import replace

from ...edge.arrays import Flags
from ...edge.building.calendar import HOUR_S
from ...edge.errors import EdgecastError
from ...edge.files import convert
from ...edge.model import Model, ModelCard
from ...edge.network import NetworkForecaster
from ...edge.network.features import DAY_HOURS, calendar_rows, masked
from ...edge.network.layout import Band, Calibration, Layout
from ..architecture import Architecture
from ..config import DataSource, Training
from ..results.evaluation import Evaluation
from ..run import TrainedModel
from ..task import Task
from .backtest import backtest, scored_origins, thinned
from .data import load_data
from .evaluation import score
from .intervals import fit_band
from .models.base import NetworkArchitecture
from .periods import MIN_TRAINING_DAYS, VALIDATION_BLOCK_DAYS, Periods
from .planning import Settings, inherited_layout, new_layout
from .windows import NetworkWindows

MAX_LINEAR_WINDOWS = 8000
MAX_LINEAR_VALUES = 60_000_000
VALUES_AT_ONCE = 2_000_000


class NetworkTask(Task):
    # Training starts at the linear path's optimum and passes it only as the rate falls, so it needs patience.
    default_training = Training(
        epochs=25, batch_size=16, learning_rate=5e-3, weight_decay=0.1, patience=20, validation_windows=256
    )
    step_s = HOUR_S
    layout: Layout

    def __init__(self, source: DataSource, settings: Mapping[str, Any], parent: ModelCard | None = None) -> None:
        chosen = convert(settings, Settings, "[data]")
        inherited = parent.read("layout", Layout) if parent else None
        if inherited and source.flags.get("edges"):
            raise EdgecastError("--from keeps the edges that it was trained with: drop --edges")
        data = load_data(source, inherited)
        self.layout = inherited_layout(inherited, data, chosen) if inherited else new_layout(data, chosen)
        self.periods = periods = Periods.of(data.series, self.layout, data.calendar)
        dates = calendar_rows(data.calendar, data.series.start_s, len(data.series.values), self.layout.seasonal)
        self._readings, self._known, self._dates = map(torch.from_numpy, (*masked(periods.series.values), dates))
        self._require_enough(source)
        self.train, self.validation = map(self._windows, (periods.training_hours(), periods.validation_hours()))

    def initialise(self, architecture: Architecture) -> None:
        assert isinstance(architecture, NetworkArchitecture)
        hours = torch.from_numpy(self.periods.training_hours())
        with torch.no_grad():
            readings = architecture.standardise(self._readings[hours])
            architecture.fit_profile(readings, self._known[hours], self._dates[hours])
            self._fit_linear_path(architecture)

    def calibrate(self, model: Model) -> Calibration:
        assert isinstance(model, TrainedModel)
        layout, periods = self.layout, self.periods
        no_band = Band(((0.0,),), ((0.0,),))
        card = replace(model.card, calibration=msgspec.to_builtins(Calibration(no_band, no_band)))
        forecaster = NetworkForecaster(TrainedModel(card, model.architecture))
        origins = scored_origins(periods, periods.validation_hours())
        whole, disturbed = (backtest(forecaster, periods, origins, outages) for outages in (False, True))
        scale = np.array(layout.scale)[:, : len(layout.targets)]
        return Calibration(
            reporting=fit_band(whole.forecast - whole.truth, scale),
            silent=fit_band(np.where(disturbed.silent, disturbed.forecast - disturbed.truth, np.nan), scale),
        )

    def score(self, model: Model) -> Evaluation:
        return score(NetworkForecaster(model), self.periods)

    def _require_enough(self, source: DataSource) -> None:
        layout, periods = self.layout, self.periods
        if not periods.enough_to_fit() or not len(periods.origins(periods.test_hours())):
            horizon_days = layout.horizon_hours // DAY_HOURS
            days = layout.context_hours // DAY_HOURS + MIN_TRAINING_DAYS + VALIDATION_BLOCK_DAYS + 2 * horizon_days
            raise EdgecastError(
                f"{source.paths[0]} has too few readings: give {days} days before the test period, which starts on "
                f"{periods.calendar.local_time(layout.test_start_s):%Y-%m-%d}, and {horizon_days} or more in it"
            )

    def _windows(self, hours: Flags, most: int | None = None) -> NetworkWindows:
        origins = self.periods.origins(hours)
        chosen = torch.from_numpy(thinned(origins, most or len(origins)))
        return NetworkWindows(self.layout, self._readings, self._known, self._dates, chosen)

    def _fit_linear_path(self, architecture: NetworkArchitecture) -> None:
        if architecture.linear_path is None:
            return
        layout = self.layout
        hour_values = len(layout.stations) * len(layout.variables)
        most = min(MAX_LINEAR_WINDOWS, MAX_LINEAR_VALUES // (hour_values * (DAY_HOURS + layout.horizon_hours)))
        at_once = max(1, VALUES_AT_ONCE // (hour_values * (layout.context_hours + layout.horizon_hours)))
        fitting = self._windows(self.periods.training_hours(), most)
        checking = self._windows(self.periods.validation_hours(), most // 4)
        parts = [
            architecture.linear_examples(windows.batch(indices))
            for windows in (fitting, checking)
            for indices in torch.arange(len(windows)).split(at_once)
        ]
        own, latest, targets = (torch.cat(tensors, 1) for tensors in zip(*parts, strict=True))
        architecture.linear_path.fit(own, latest, targets, torch.arange(own.shape[1]) >= len(fitting))
