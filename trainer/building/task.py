"""Buildings, pooled, as the training loop takes them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...edge.building.band import Calibration
from ...edge.building.calendar import HOUR_S
from ...edge.errors import EdgecastError
from ...edge.files import convert
from ...edge.model import Model, ModelCard
from ...firmware_bridge.sites import Site, read_sites
from ..architecture import Architecture
from ..config import DataSource, Training
from ..evaluation import Evaluation
from ..report import Section
from ..task import Task
from .calibration import calibrate
from .evaluation import score
from .models.base import WindowLayout
from .periods import DataSettings, split
from .training_sections import attention_sections, correlation_section
from .windows import BuildingWindows, Track


class BuildingTask(Task):
    default_training = Training(epochs=12, batch_size=128, weight_decay=0.05, patience=12)

    def __init__(self, source: DataSource, settings: Mapping[str, Any], parent: ModelCard | None = None) -> None:
        self.step_s, self.layout = float(HOUR_S), WindowLayout()
        self._settings = convert(settings, DataSettings, "[data]")
        self.sites = read_sites(source.paths, source.flags)
        self._validation_sites: list[tuple[Site, int]] = []
        self._tracks: list[Track] = []
        tracks, first_origins = [], []
        for site in self.sites:
            periods = split(site, self._settings)
            hours = min(len(site.load), (periods.test_start_s - site.load.start_s) // HOUR_S)
            before_test = replace(site, load=site.load.window(site.load.start_s, hours))
            self._validation_sites.append((before_test, periods.validation_start_s))
            track = Track.of(before_test)
            first_origins.append(site.calendar.clock_hour(periods.validation_start_s) - track.first_clock_hour)
            tracks.append(track)
            self._tracks.append(track.before(first_origins[-1]))
        self.train = BuildingWindows(self._tracks, [0] * len(tracks))
        self.validation = BuildingWindows(tracks, first_origins)
        for windows, period in ((self.train, "training"), (self.validation, "validation")):
            if not len(windows):
                raise EdgecastError(
                    f"the {period} days have no load to learn from: see the gaps with `edgecast inspect`, and move "
                    "the split with test_days and validation_days in the config's [data] table"
                )

    def calibrate(self, model: Model) -> Calibration:
        return calibrate(model, self._validation_sites)

    def score(self, model: Model) -> Evaluation:
        return score(model, self.sites, self._settings)

    def report_sections(self, architecture: Architecture) -> list[Section]:
        return [correlation_section(self._tracks), *attention_sections(architecture, self.validation)]
