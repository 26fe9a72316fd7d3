"""Training on flight logs."""

from collections.abc import Mapping
from typing import Annotated, Any

import msgspec

from ...edge.drone.calibration import Calibration
from ...edge.drone.power.features import SHORT_STEPS, DroneLayout
from ...edge.drone.power.resampling import MAX_GAP_STEPS, STEP_S
from ...edge.errors import EdgecastError
from ...edge.files import convert
from ...edge.model import Model, ModelCard
from ..config import DataSource, Training
from ..results.evaluation import Evaluation
from ..task import Task
from .battery_fit import fit_battery
from .evaluation import MIN_SCORED_S, score
from .fleet_fit import fit_fleet
from .flight_set import load_splits
from .power_fit import fit_power
from .windows import DroneWindows


class DroneData(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A config's [data] table, in steps of a second."""

    context_length: Annotated[int, msgspec.Meta(ge=2, le=MAX_GAP_STEPS)] = 48
    horizon: Annotated[int, msgspec.Meta(gt=SHORT_STEPS, le=3600)] = 120  # in training; any length is forecast


class DroneTask(Task):
    default_training = Training(epochs=25, steps_per_epoch=200, batch_size=64, patience=12)

    def __init__(self, source: DataSource, settings: Mapping[str, Any], parent: ModelCard | None = None) -> None:
        data = convert(settings, DroneData, "[data]")
        context_length = parent.read("layout", DroneLayout).context_length if parent else data.context_length
        self._flights = flights = load_splits(source)
        if not any(len(sortie.steps) >= MIN_SCORED_S for flight in flights["test"] for sortie in flight.sorties):
            raise EdgecastError(f"no test flight stays in the air for {MIN_SCORED_S} s: add longer flights")
        fleet = fit_fleet(flights["train"])
        self.step_s, self.layout = STEP_S, DroneLayout(context_length, fleet=fleet)
        self.train = DroneWindows(flights["train"], fleet, context_length, data.horizon)
        self.validation = DroneWindows(flights["validation"], fleet, context_length, data.horizon)

    def calibrate(self, model: Model) -> Calibration:
        train, validation = self._flights["train"], self._flights["validation"]
        battery = fit_battery([recording.flight for recording in (*train, *validation)])
        return Calibration(**msgspec.structs.asdict(fit_power(model, train, validation)), battery=battery)

    def score(self, model: Model) -> Evaluation:
        return score(model, self._flights["test"])
