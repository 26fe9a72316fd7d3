"""The drone paper's tables: power 10 rows ahead from the last 20, on the CMU flights as they were logged.

EDGECAST_DATA=... python benchmarks/drone_paper.py [--split validation] [--epochs N] [ARCH...]
"""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import click
import numpy as np
import pandas as pd
import torch
from public_data import data_folder
from torch import Tensor

from edgecast.edge.arrays import Floats
from edgecast.edge.drone.navigation.route import METRES_PER_DEGREE
from edgecast.edge.drone.power.features import DroneLayout
from edgecast.edge.energy import cumulative_energy_wh
from edgecast.trainer.architecture import Architecture, Batch
from edgecast.trainer.config import Training
from edgecast.trainer.fitting.devices import Worker, choose_device
from edgecast.trainer.fitting.loop import fit
from edgecast.trainer.registry import ARCHITECTURES, architecture_class
from edgecast.trainer.results.table import Cell, Table

ROWS_IN, ROWS_OUT, LEAD_ROWS = 20, 10, 4
LOWEST_W, HIGHEST_W, GROUND_LEVEL = -7.69, 1004.22, 0.02
PAPER = {
    "naive": 15.19,
    "lstm-lstm-no-covariates": 9.17,
    "tcn-lstm-no-covariates": 8.87,
    "lstm-lstm": 8.69,
    "deep-tcn": 9.78,
    "tcn-lstm": 8.62,
}
# Two blocks span the 20 rows. DeepTCN keeps the paper's three, which need 10 rows of padding.
OPTIONS = {"tcn-lstm": {"blocks": 2}, "tcn-lstm-no-covariates": {"blocks": 2}}
PADDING = {"deep-tcn": 10}


@dataclass(frozen=True)
class PaperWindows:
    """Every flight's rows end to end, and the last input row of each window."""

    power: Tensor  # scaled to 0..1
    sensors: Tensor
    track: Tensor
    flight_mean: Tensor
    step_s: Tensor
    used_wh: Tensor
    origins: Tensor
    padding: int = 0

    def __len__(self) -> int:
        return len(self.origins)

    def move_to(self, device: torch.device) -> None:
        """This benchmark trains on the CPU."""

    def future(self, indices: Tensor) -> Tensor:
        return self.origins[indices, None] + torch.arange(1, ROWS_OUT + 1)

    def batch(self, indices: Tensor, noise: torch.Generator | None = None) -> Batch:
        now, future = self.origins[indices, None], self.future(indices)
        past, last = now + torch.arange(1 - ROWS_IN, 1), self.power[now]
        change = 5 * (self.power[past] - last)
        history = torch.cat([change[..., None], self.sensors[past]], 2)
        history = torch.nn.functional.pad(history, (0, 0, self.padding, 0))
        # Power leads motion, so each row also sees the track a little further on, within the same ten rows.
        later = torch.minimum(future + LEAD_ROWS, future[:, -1:])
        inputs = history, torch.cat([self.track[future], self.track[later, :-2]], 2), last.expand(-1, ROWS_OUT)
        return Batch(inputs, self.power[future], 1 / self.power[future])


def read_windows(folder: Path, split: str) -> PaperWindows:
    flights, origins, offset = [], [], 0
    for row in pd.read_csv(folder / "split.csv").query("split == @split").to_dict("records"):
        flights.append(_flight_columns(pd.read_csv(folder / row["file"]), row["payload_g"]))
        # The paper's naive figure comes out only without each flight's last window.
        origins.append(offset + torch.arange(ROWS_IN - 1, len(flights[-1][0]) - ROWS_OUT - 1))
        offset += len(flights[-1][0])
    power, sensors, track, mean, step_s, used_wh = (
        torch.tensor(np.concatenate(column), dtype=torch.float32) for column in zip(*flights, strict=True)
    )
    return PaperWindows(power, sensors, track, mean, step_s, used_wh, torch.cat(origins))


def _flight_columns(log: pd.DataFrame, payload_g: float) -> tuple[Floats, ...]:
    log["power_w"] = log.battery_voltage * log.battery_current
    log["power"] = (log.power_w - LOWEST_W) / (HIGHEST_W - LOWEST_W)
    log["height_m"] = log.position_z - log.position_z.iloc[0]
    log = log[log.power > GROUND_LEVEL]
    power, time_s, height_m = (log[name].to_numpy() for name in ("power", "time", "height_m"))
    height = np.column_stack([height_m / 50, np.exp(-np.maximum(height_m, 0) / 3)])
    wind_angle = np.radians(log.wind_angle)
    sensors = np.column_stack(
        [
            5 * (power - 0.5),
            np.full(len(log), payload_g / 500),
            log.wind_speed * np.cos(wind_angle) / 5,
            log.wind_speed * np.sin(wind_angle) / 5,
            log.linear_acceleration_x,
            log.linear_acceleration_y,
            log.linear_acceleration_z + 9.8,
            np.hypot(log.velocity_x, log.velocity_y) / 5,
            log.velocity_z / 2,
            height,
        ]
    )
    east_m = log.position_x * METRES_PER_DEGREE * np.cos(np.radians(log.position_y.iloc[0]))
    position_m = np.column_stack([east_m, log.position_y * METRES_PER_DEGREE, height_m])
    moves_m = np.diff(position_m, axis=0, prepend=position_m[:1])
    steps_m = np.column_stack([np.hypot(moves_m[:, 0], moves_m[:, 1]), 3 * moves_m[:, 2]])
    strides_m = position_m - position_m[np.maximum(np.arange(len(log)) - LEAD_ROWS, 0)]
    turns_m = strides_m - strides_m[np.maximum(np.arange(len(log)) - LEAD_ROWS, 0)]
    bends = np.column_stack([np.hypot(turns_m[:, 0], turns_m[:, 1]), 3 * turns_m[:, 2]])
    track = np.column_stack([steps_m, 5 * np.diff(steps_m, axis=0, prepend=steps_m[:1]), bends, height]).clip(-4, 4)
    used_wh = cumulative_energy_wh(time_s, log.power_w.to_numpy())
    return power, sensors, track, np.full(len(log), power.mean()), np.diff(time_s, prepend=time_s[0]), used_wh


def train(arch: str, windows: dict[str, PaperWindows], training: Training) -> Architecture:
    history, covariates, _ = windows["train"].batch(torch.arange(1)).inputs
    torch.manual_seed(training.seed)
    kind = architecture_class("drone", arch)
    model = kind(kind.Options(**OPTIONS.get(arch, {})), DroneLayout(*history.shape[1:], covariates.shape[2]))
    fit(model, windows["train"], windows["validation"], training, Worker(choose_device("cpu")))
    return model


def errors_pct(forecast: Tensor, windows: PaperWindows) -> dict[str, Cell]:
    """The paper's energy error adds at most ten forecast rows to the true energy so far."""
    future = windows.future(torch.arange(len(windows)))
    miss = forecast - windows.power[future]
    miss_wh = (miss * (HIGHEST_W - LOWEST_W) * windows.step_s[future]).cumsum(1) / 3600
    return {
        "power_mape": 100 * float((miss.abs() / windows.power[future]).mean()),
        "energy_mape": 100 * float((miss_wh.abs() / windows.used_wh[future]).mean()),
    }


@click.command(help=__doc__)
@click.argument("archs", nargs=-1, type=click.Choice(list(ARCHITECTURES["drone"])))
@click.option("--split", type=click.Choice(["validation", "test"]), default="test", help="The flights to score.")
@click.option("--epochs", default=24, help="Of 250 steps, for every model.")
def main(archs: tuple[str, ...], split: str, epochs: int) -> None:
    folder = data_folder("drone/cmu-m100")
    windows = {part: read_windows(folder, part) for part in {"train", "validation", split}}
    scored = windows[split]
    rows = {
        "naive": errors_pct(scored.flight_mean[scored.origins, None], scored),
        "last-value": errors_pct(scored.power[scored.origins, None], scored),
    }
    training = Training(epochs=epochs, steps_per_epoch=250, batch_size=128, patience=epochs, validation_windows=8192)
    for arch in archs or ARCHITECTURES["drone"]:
        padded = {part: replace(each, padding=PADDING.get(arch, 0)) for part, each in windows.items()}
        model = train(arch, padded, training)
        with torch.no_grad():
            chunks = torch.arange(len(scored)).split(1024)
            forecast = torch.cat([model(*padded[split].batch(chunk).inputs) for chunk in chunks])
        rows[arch] = errors_pct(forecast, scored) | {"parameters": sum(p.numel() for p in model.parameters())}
    print(Table.from_records("model", {name: row | {"paper": PAPER.get(name)} for name, row in rows.items()}).text())
    print(json.dumps({name: round(float(row["power_mape"] or 0), 4) for name, row in rows.items()}))


if __name__ == "__main__":
    main()
