"""Model files, which may be replaced while the gateway runs."""

import hashlib
import logging
from collections.abc import Callable
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from ....edge.backends import Backend
from ....edge.building import BuildingForecaster, Calendar
from ....edge.bundle import SHIPPED_FOLDER, Bundle, load_bundle
from ....edge.errors import EdgecastError
from ...simulation.office import simulate_building

F = TypeVar("F")
log = logging.getLogger(__name__)

SHIPPED_MODEL = str(SHIPPED_FOLDER / "building.edgecast")
TRIAL_START_S = 1_748_822_400  # any midnight would do


class ModelFile(Generic[F]):
    """`forecaster` is made from the last good version of the file. `prepare` makes it, and tries it out."""

    def __init__(self, path: str, backend: Backend, prepare: Callable[[Bundle], F]) -> None:
        self.path = Path(path)
        self.forecaster: F | None = None
        self.fingerprint = ""
        self.problem = ""
        self._backend = backend
        self._prepare = prepare
        self._seen: tuple[int, ...] | None = None

    def refresh(self) -> bool:
        """Load the file if it has changed, and say whether it had."""
        try:
            status = self.path.stat()
            seen: tuple[int, ...] = (status.st_ino, status.st_size, status.st_ctime_ns)
        except OSError:
            seen = ()
        if seen == self._seen:
            return False
        self._seen = seen
        try:
            bundle = load_bundle(self.path, self._backend)
            forecaster = self._prepare(bundle)
        except Exception as error:  # whatever a bundle does wrong, the gateway goes on
            kept = "; the model before it stays in use" if self.forecaster else ""
            self.problem = f"{self.path.name} is refused: {' '.join(str(error).split())}{kept}"
            return True
        if self.forecaster or self.problem:
            log.info("loaded the new %s", self.path)
        self.forecaster, self.problem = forecaster, ""
        self.fingerprint = hashlib.sha256(repr(sorted(bundle.manifest.checksums.items())).encode()).hexdigest()[:16]
        return True


def prepare_building(bundle: Bundle) -> BuildingForecaster:
    forecaster, calendar = BuildingForecaster(bundle), Calendar()
    load, weather = simulate_building(TRIAL_START_S, forecaster.history_hours, calendar)
    if not np.isfinite(forecaster.forecast(load, calendar, weather).high_kwh).all():
        raise EdgecastError("its trial forecast is not a number: train or export it again")
    return forecaster
