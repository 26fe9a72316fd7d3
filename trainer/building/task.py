"""Buildings, pooled, as the training loop takes them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...edge.building.band import Calibration
from ...edge.building.calendar import HOUR_S
from ...edge.building.features import Layout
from ...edge.errors import EdgecastError
from ...edge.files import convert
from ...edge.model import Model, ModelCard
from ...firmware_bridge.sites import Site, read_sites
from ..architecture import Architecture
from ..config import DataSource, Training
from ..results.evaluation import Evaluation
from ..results.report import Section
from ..task import Task
from .calibration import calibrate
from .evaluation import score
from .periods import DataSettings, split_sites, without_ignored_weather
from .tracks import Track
from .training_sections import attention_sections, correlation_section
from .windows import BuildingWindows


class BuildingTask(Task):
    default_training = Training(epochs=12, batch_size=128, weight_decay=0.05, patience=12, optimizer="muon")
    recalibrates_kept_model = False
    validation: BuildingWindows

    def __init__(self, source: DataSource, settings: Mapping[str, Any], parent: ModelCard | None = None) -> None:
        layout = parent.read("layout", Layout) if parent else Layout()
        self.step_s, self.layout = float(HOUR_S), layout
        self._settings = convert(settings, DataSettings, "[data]")
        self.sites = without_ignored_weather(read_sites(source.paths, source.flags), self._settings)
        self._validation_sites: list[tuple[Site, int]] = []
        self._tracks: list[Track] = []
        validation_tracks, validation_days = [], []
        for site, periods in zip(self.sites, split_sites(self.sites, self._settings), strict=True):
            start_s, end_s = periods.validation_start_s, min(periods.test_start_s, site.load.end_s)
            if start_s > site.load.start_s:
                self._tracks.append(Track.of(site, min(start_s, end_s)))
            if start_s < end_s:
                before_test = site.load.window(site.load.start_s, (end_s - site.load.start_s) // HOUR_S)
                self._validation_sites.append((replace(site, load=before_test), start_s))
                validation_tracks.append(track := Track.of(site, end_s))
                days = track.usable_days()
                validation_days.append(days[track.first_date + days >= site.calendar.clock_hour(start_s) // 24])
        training_days = [track.usable_days() for track in self._tracks]
        for own, period in ((training_days, "training"), (validation_days, "validation")):
            if not sum(map(len, own)):
                raise EdgecastError(
                    f"the {period} days have no load to learn from: see the gaps with `edgecast inspect`, and move "
                    "the split with test_days and validation_days in the config's [data] table"
                )
        # A model that is fine-tuned is for these buildings; a new one must also serve others.
        self.train = BuildingWindows(self._tracks, training_days, layout, self._settings.kind_weights, not parent)
        self.validation = BuildingWindows(validation_tracks, validation_days, layout)

    def calibrate(self, model: Model) -> Calibration:
        return calibrate(model, self._validation_sites)

    def score(self, model: Model) -> Evaluation:
        return score(model, self.sites, self._settings)

    def report_sections(self, architecture: Architecture) -> list[Section]:
        return [correlation_section(self._tracks), *attention_sections(architecture, self.validation)]
