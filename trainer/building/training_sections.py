"""What the training report shows of the data, and of where the model looks."""

from collections.abc import Sequence

import numpy as np
import torch

from ...edge.arrays import Floats32
from ...edge.building.calendar import CALENDAR_FEATURES
from ...edge.building.features import CONTEXT_DAYS, WEEK_HOURS
from ...edge.building.series import WEATHER_VARIABLES
from ..architecture import Architecture
from ..fitting.loop import sample_indices
from ..results.report import FORECAST_COLOUR, Section, new_plot
from ..task import Windows
from .models.a_seq2seq import AttentionSeq2Seq
from .models.window import Window
from .tracks import Track

ATTENTION_WINDOWS = 256


def correlation_section(tracks: Sequence[Track]) -> Section:
    found: dict[str, list[float]] = {}
    for track in tracks:
        for name, values in _inputs(track).items():
            load = track.load_kwh[len(track.load_kwh) - len(values) :]
            both = np.stack([values, load])[:, ~np.isnan(values + load)]
            if both.size and np.ptp(both, axis=1).all():
                found.setdefault(name, []).append(float(np.corrcoef(both)[0, 1]))
    medians = sorted(((float(np.median(values)), name) for name, values in found.items()), key=lambda row: abs(row[0]))
    figure, axes = new_plot("Pearson correlation with load", "", height_in=3.8)
    bars = axes.barh([name for _, name in medians], [value for value, _ in medians], color=FORECAST_COLOUR)
    axes.bar_label(bars, fmt="%.2f", padding=3)
    axes.set_xlim(-1.1, 1.1)
    return Section("Inputs' correlation with load", "On the training days; the median over buildings.", figure)


def _inputs(track: Track) -> dict[str, Floats32]:
    hours = track.calendar.clock_features(24 * track.first_date, len(track.load_kwh))
    calendar = dict(zip(CALENDAR_FEATURES, hours.T, strict=True))
    return {
        "load a week before": track.load_kwh[:-WEEK_HOURS],
        "load a day before": track.load_kwh[:-24],
        "nearness to noon": -calendar["hour_cos"],
        "weekend or closure": calendar["saturday"] + calendar["sunday"],
        "holiday": calendar["holiday"],
        **dict(zip(WEATHER_VARIABLES, track.weather.T, strict=True)),
    }


def attention_sections(architecture: Architecture, windows: Windows) -> list[Section]:
    if not isinstance(architecture, AttentionSeq2Seq):
        return []
    batch = windows.batch(sample_indices(windows, ATTENTION_WINDOWS))
    with torch.inference_mode():
        _, attention = architecture.attend(Window.of(*batch.inputs))
    shares = attention[:, 0].mean(0).numpy()
    figure, axes = new_plot("days before the origin", "blend")
    image = axes.imshow(shares, extent=(-CONTEXT_DAYS - 0.5, -0.5, len(shares) + 0.5, 0.5), aspect="auto", vmin=0)
    axes.set_xticks(range(-CONTEXT_DAYS, 0, 7))
    axes.grid(False)
    figure.colorbar(image, label="share of attention")
    return [Section("Attention", "The past days that each blend takes for the next; the mean over validation.", figure)]
