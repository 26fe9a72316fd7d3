"""What every network architecture does around its own layers: scale, fill gaps, and add up the forecast."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated, Literal

import msgspec
import torch
from msgspec import Meta
from torch import Tensor

from ....edge.model import TensorSpec
from ....edge.network import layout as card
from ....edge.network.features import CALENDAR_WIDTH, DAY_HOURS, HOLIDAY_COLUMN, SEASON_COLUMNS
from ...architecture import Architecture, Batch
from .gap_filling import fill_last_day
from .level import follow_level
from .linear_path import LinearPath
from .links import Links
from .profile import Profile

MIN_STEPS = 6
WEEK_HOURS = 7 * DAY_HOURS


class NetworkOptions(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    width: Annotated[int, Meta(ge=2, le=1024)] = 24
    dropout: Annotated[float, Meta(ge=0, lt=1)] = 0.1
    spatial: bool = True  # whether the graph convolution or the attention reaches other stations
    linear_path: Literal["neighbours", "own", "none"] = "neighbours"
    metadata: bool = True
    loss: Literal["mae", "mse"] = "mae"  # mae is in physical units, so large stations count for more; mse is scaled


@dataclass(frozen=True)
class View:
    """What an architecture's own layers see. Every tensor begins [stations, batch] and is standardised."""

    steps: Tensor  # [..., steps, step_width]: the history, several hours to a step
    context: Tensor  # [..., context_width]: the calendar, the last day's mean, the variance, `reporting`
    usual: Tensor  # [..., (a day + hours ahead) × targets]: the profile
    prior: Tensor  # [..., hours ahead × targets]: the forecast to be corrected, less the profile
    reporting: Tensor  # [..., 1]: 0 for a station with no reading in the last day


@dataclass(frozen=True)
class _Parts:
    """A window taken apart: [stations, batch, hours, variables], standardised."""

    unusual: Tensor  # the history, less what was expected of it
    usual: Tensor  # the profile, past and future
    expected: Tensor  # the targets' future profile, at their recent level
    gain: Tensor  # of a target's swing, against that in training


class NetworkArchitecture(Architecture):
    """forecast = the profile at the recent level + linear path + `correction`"""

    Layout = card.Layout
    centre: Tensor
    scale: Tensor

    def __init__(self, options: NetworkOptions, layout: card.Layout) -> None:
        super().__init__()
        self.options, self.layout = options, layout
        stations, variables = len(layout.stations), len(layout.variables)
        self.stations, self.targets = stations, len(layout.targets)
        self.step_hours = max(hours for hours in (4, 8, 12, 24) if layout.context_hours >= MIN_STEPS * hours)
        self.step_count = layout.context_hours // self.step_hours
        self.step_width = (self.step_hours + 1) * variables
        self.output_width = layout.horizon_hours * self.targets
        self.usual_width = DAY_HOURS * self.targets + self.output_width
        self._half_days = slice(layout.context_hours - 18, None, 12)
        self.context_width = CALENDAR_WIDTH + (layout.horizon_hours + DAY_HOURS) // 12 + 2 * variables + 1

        self.register_buffer("centre", torch.tensor(layout.centre), persistent=False)
        self.register_buffer("scale", torch.tensor(layout.scale), persistent=False)
        links, alone = Links(stations, layout.edges), Links(stations, ())
        self.spatial_links = links if options.spatial else alone
        self._filling_links = links if options.spatial or options.linear_path == "neighbours" else alone
        self.profile = Profile(stations, variables)
        self.linear_path = None
        if options.linear_path != "none":
            self.linear_path = LinearPath(layout, links if options.linear_path == "neighbours" else alone)

    @abstractmethod
    def correction(self, view: View) -> Tensor:
        """What to add to `view.prior`."""

    def input_specs(self) -> tuple[TensorSpec, ...]:
        layout = self.layout
        history = "batch", layout.context_hours, self.stations, len(layout.variables)
        return (
            TensorSpec("readings", history, "the table's own"),
            TensorSpec("known", history, "0 or 1"),
            TensorSpec("calendar", ("batch", layout.context_hours + layout.horizon_hours, CALENDAR_WIDTH), "1"),
        )

    def output_spec(self) -> TensorSpec:
        shape = "batch", self.layout.horizon_hours, self.stations, self.targets
        return TensorSpec("forecast", shape, "the table's own")

    def forward(self, readings: Tensor, known: Tensor, calendar: Tensor) -> Tensor:
        calendar = self._permitted(calendar)
        parts = self._decompose(readings, known, calendar)
        view = self._view(parts.unusual, parts.usual, _stations_first(known), calendar)
        change = (view.prior + self.correction(view)).unflatten(2, (self.layout.horizon_hours, self.targets))
        forecast: Tensor = (parts.expected + parts.gain * change).permute(1, 2, 0, 3)
        return forecast * self.scale[:, : self.targets] + self.centre[:, : self.targets]

    def standardise(self, values: Tensor) -> Tensor:
        """[..., stations, the first so many variables]"""
        variables = int(values.shape[-1])
        return (values - self.centre[:, :variables]) / self.scale[:, :variables]

    def fit_profile(self, standardised: Tensor, known: Tensor, calendar: Tensor) -> None:
        """Without metadata every day looks alike, and the profile is each hour's mean."""
        self.profile.fit(standardised, known, self._permitted(calendar))

    def guides(self, view: View) -> Tensor:
        """The profile and the prior, step by step, for a decoder: [stations, batch, steps ahead, 2 × step outputs]."""
        by_step = self.layout.horizon_hours // self.step_hours, self.step_hours * self.targets
        return torch.cat(
            [part.unflatten(2, by_step) for part in (view.usual[..., -self.output_width :], view.prior)], 3
        )

    def linear_examples(self, batch: Batch) -> tuple[Tensor, Tensor, Tensor]:
        """What `LinearPath.fit` takes."""
        assert self.linear_path is not None
        readings, known, calendar = batch.inputs
        calendar = self._permitted(calendar)
        parts = self._decompose(readings, known, calendar)
        season = calendar[:, self.layout.context_hours, SEASON_COLUMNS]
        target = _stations_first(self.standardise(batch.target).masked_fill(batch.weight == 0, torch.nan))
        return *self.linear_path.inputs(parts.unusual, season), ((target - parts.expected) / parts.gain).flatten(2)

    def error(self, forecast: Tensor, batch: Batch) -> Tensor:
        scale = self.scale[:, : self.targets]
        miss = forecast - batch.target
        cost = miss.abs() / scale.mean(0) if self.options.loss == "mae" else (miss / scale) ** 2
        return (cost * batch.weight).sum() / torch.count_nonzero(batch.weight).clamp(min=1)

    def _permitted(self, calendar: Tensor) -> Tensor:
        """Without metadata only the hour is left, and every day is the first of the week."""
        if self.options.metadata:
            return calendar
        column = torch.arange(CALENDAR_WIDTH, device=calendar.device)
        return calendar * (column < DAY_HOURS) + (column == DAY_HOURS)

    def _decompose(self, readings: Tensor, known: Tensor, calendar: Tensor) -> _Parts:
        hours = self.layout.context_hours
        usual, history, known = map(_stations_first, (self.profile.mean(calendar), self.standardise(readings), known))
        expected, gain, counts = usual, torch.ones_like(history[:, :, :1]), known
        if hours >= WEEK_HOURS:  # the mean of a few days is weather, which passes; that of weeks is growth, which stays
            expected, gain, counts = follow_level(history, known, usual, (-self.centre / self.scale)[:, None, None])
        unusual = fill_last_day((history - expected[:, :, :hours]) * counts / gain, known, self._filling_links)
        return _Parts(unusual, usual, expected[:, :, hours:, : self.targets], gain[..., : self.targets])

    def _view(self, history: Tensor, usual: Tensor, known: Tensor, calendar: Tensor) -> View:
        hours = self.layout.context_hours
        last_day = history[:, :, -DAY_HOURS:]
        day_mean = last_day.mean(2)
        by_step = self.step_count, self.step_hours
        steps = (history - day_mean[:, :, None]).unflatten(2, by_step).flatten(3)
        missing = 1 - known.unflatten(2, by_step).mean(3)
        reporting = known[:, :, -DAY_HOURS:].flatten(2).amax(2, keepdim=True)
        dates = torch.cat([calendar[:, hours], calendar[:, self._half_days, HOLIDAY_COLUMN]], 1)
        variance = self.profile.variance(calendar[:, hours + DAY_HOURS // 2]).transpose(0, 1)
        if self.linear_path is None:
            prior = last_day[..., : self.targets].flatten(2).repeat(1, 1, self.layout.horizon_hours // DAY_HOURS)
        else:
            prior = self.linear_path(history, calendar[:, hours, SEASON_COLUMNS])
        return View(
            steps=torch.cat([steps, missing], 3),
            context=torch.cat([dates.expand(self.stations, -1, -1), day_mean, variance, reporting], 2),
            usual=usual[:, :, hours - DAY_HOURS :, : self.targets].flatten(2),
            prior=prior,
            reporting=reporting,
        )


def _stations_first(values: Tensor) -> Tensor:
    """[batch, hours, stations, variables] to [stations, batch, hours, variables]"""
    return values.permute(2, 0, 1, 3).contiguous()
