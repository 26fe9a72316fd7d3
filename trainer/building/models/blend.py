"""The output layer of the neural architectures: blends of past days, and a correction for each hour."""

import torch
from torch import Tensor, nn

from ....edge.building.features import CONTEXT_DAYS, DAY_FEATURES, HORIZON_DAYS, HOUR_FEATURES
from .window import AGE_DAYS, AHEAD_WIDTH, Window, days_earlier, squash

SATURDAY, SUNDAY, HOLIDAY, YEAR_END = map(DAY_FEATURES.index, ("saturday", "sunday", "holiday", "year_end"))
# Each blend's first weights for the columns of `kinship`. Attention learns to depart from them.
PLAIN_BLENDS = torch.tensor(
    [
        [4.0, -4.0, -2.0, 0.0, 0.0, -0.5, 0.0, 2.0],  # this weekday, over all the weeks
        [4.0, -4.0, -2.0, 0.0, 0.0, -2.5, 0.0, 2.0],  # this weekday, lately
        [0.0, -5.0, -2.0, 0.0, 0.0, -0.5, 0.0, 2.0],  # days of this kind, over all the weeks
        [0.0, -6.0, -2.0, 0.0, 0.0, -4.0, -0.5, 2.0],  # days of this kind, lately
        [1.0, -4.0, -1.0, 8.0, 0.0, -1.0, 0.0, 2.0],  # days that followed one like yesterday
        [0.0, -1.0, 0.0, 0.0, 0.0, -2.0, -0.5, 2.0],  # any recent day
    ]
)
BLENDS, KINSHIP_WIDTH = PLAIN_BLENDS.shape
TERMS = 4 * BLENDS + 16
BOUNDS = 6
HINTS = 8  # what the day's summary tells each of its hours
HOUR_WIDTH = TERMS + BLENDS + 4 + len(HOUR_FEATURES) + HINTS
GAIN = 0.25


def kinship(window: Window) -> Tensor:
    """[batch, 2, 42, KINSHIP_WIDTH]: how each past day stands to each day ahead."""
    days = window.days
    off = torch.maximum(days[:, :, SATURDAY] + days[:, :, SUNDAY], days[:, :, HOLIDAY])

    def unlike(flag: Tensor) -> Tensor:
        return (flag[:, CONTEXT_DAYS:, None] - flag[:, None, :CONTEXT_DAYS]).abs()

    same_weekday = days[:, CONTEXT_DAYS:, :7] @ days[:, :CONTEXT_DAYS, :7].transpose(1, 2)
    likeness, age = window.likeness[:, :, 0], AGE_DAYS.to(days.device)
    columns = (
        same_weekday,
        unlike(off),
        unlike(days[:, :, HOLIDAY]) + unlike(days[:, :, YEAR_END]),
        torch.stack([days_earlier(likeness, 1 + day) for day in range(HORIZON_DAYS)], 1),
        likeness[:, None],
        age / 14,
        torch.log1p(age),
        window.known.mean(2)[:, None],
    )
    return torch.stack([column.expand_as(same_weekday) for column in columns], 3)


def plain_shares(window: Window) -> Tensor:
    """[batch, 2, BLENDS, 42]: the blends with no attention."""
    return (PLAIN_BLENDS.to(window.days.device) @ kinship(window).transpose(2, 3)).softmax(3)


class BlendHead(nn.Module):
    """Each hour is the mean of the blends, plus a weighted sum of differences in the load's own units.

    So a forecast keeps the shape of any building's day, also one that training never saw, and a flat load stays flat.
    """

    def __init__(self, summary_width: int, units: int, dropout: float) -> None:
        super().__init__()
        self.day = nn.Linear(summary_width, units)
        self.dropout = nn.Dropout(dropout)
        self.to_hours = nn.Linear(units, units + 24 * HINTS)
        self.hour = nn.Linear(HOUR_WIDTH, units)
        self.lead = nn.Parameter(torch.zeros(HORIZON_DAYS, 24, units))
        self.hidden = nn.Linear(units, units)
        self.output = nn.Linear(units, TERMS + BOUNDS)
        nn.init.zeros_(self.output.weight)
        nn.init.zeros_(self.output.bias)

    def forward(self, window: Window, summary: Tensor, shares: Tensor) -> tuple[Tensor, Tensor]:
        """From [batch, 2, summary_width] and [batch, 2, BLENDS, 42], as `BuildingArchitecture.predict`."""
        noise = window.noise[:, None]
        base, terms, deviations, covered = blended_terms(window, shares)
        yesterday_known = window.known[:, None, -1:].expand_as(base)
        measures = squash(torch.cat([terms, deviations], 2) / noise)
        facts = torch.cat([measures, squash(base), covered, yesterday_known, window.weather_trust[:, :, None]], 2)

        day = self.to_hours(self.dropout(self.day(summary).relu()))
        common, hints = day.split([self.hour.out_features, 24 * HINTS], 2)
        hints = squash(hints).reshape(-1, HORIZON_DAYS, 24, HINTS)
        hidden = self.hour(torch.cat([facts.transpose(2, 3), window.hours, hints], 3))  # [batch, 2, 24, units]
        hidden = self.hidden((hidden + (common[:, :, None] + self.lead)).relu()).relu()
        gains, widths = self.output(hidden).transpose(2, 3).split([TERMS, BOUNDS], 2)

        load = base + GAIN * (gains * terms).sum(2, keepdim=True)
        return load, nn.functional.softplus(widths) * (noise + deviations.mean(2, keepdim=True))


class SummaryHead(nn.Module):
    """The same head for a network with no decoder, which sums the past up in one vector. Its blends stay plain."""

    def __init__(self, width: int, units: int, dropout: float) -> None:
        super().__init__()
        self.blend = BlendHead(AHEAD_WIDTH + width, units, dropout)

    def forward(self, window: Window, summary: Tensor) -> tuple[Tensor, Tensor]:
        summaries = torch.cat([window.ahead(), summary[:, None].expand(-1, HORIZON_DAYS, -1)], 2)
        return self.blend.forward(window, summaries, plain_shares(window))


def blended_terms(window: Window, shares: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """The mean blend, the TERMS, each blend's standard deviation, and how much of the blends was measured.

    All are [batch, 2, rows, 24].
    """
    load, known, weather = window.load, window.known, window.weather_load
    sums = shares.flatten(1, 2) @ torch.cat([load, load * load, known, weather[:, :CONTEXT_DAYS]], 2)
    total, squares, covered, usual_weather = sums.reshape(-1, HORIZON_DAYS, BLENDS, 4 * 24).split(24, 3)
    blends = total / (covered + 1e-4)
    deviations = ((squares / (covered + 1e-4) - blends * blends).relu() + 1e-4).sqrt()
    base = blends.mean(2, keepdim=True)

    # How far yesterday was from the days that stand to the blended ones as it stands to the day ahead.
    moved = [nn.functional.pad(shares[:, day, :, 1 + day :], (0, 1 + day)) for day in range(HORIZON_DAYS)]
    sums = torch.cat(moved, 1) @ torch.cat([load, known], 2)
    before, before_covered = sums.reshape(-1, HORIZON_DAYS, BLENDS, 2 * 24).split(24, 3)
    yesterday, yesterday_known = load[:, None, -1:], known[:, None, -1:]
    misses = (yesterday * before_covered - before) / (before_covered + 1e-2) * yesterday_known
    miss = misses.mean(2, keepdim=True)

    change, weather_ahead = window.change[:, None], weather[:, CONTEXT_DAYS:, None]
    whole_day = (
        misses.mean(3, keepdim=True),
        misses[..., -3:].mean(3, keepdim=True),
        miss[..., -1:],
        miss[..., -8:].mean(3, keepdim=True),
        *(change[:, :, -days:].mean((2, 3), keepdim=True).expand(-1, HORIZON_DAYS, -1, -1) for days in (3, 7)),
        (window.spread * window.noise)[:, None].expand(-1, HORIZON_DAYS, -1, -1),
    )
    terms = (
        blends - base,
        misses,
        torch.cat(whole_day, 2).expand(-1, -1, -1, 24),
        (_turned(miss, 1) + _turned(miss, -1)) / 2,
        (yesterday - base) * yesterday_known,
        (load[:, -7 : HORIZON_DAYS - 7, None] - base) * known[:, -7 : HORIZON_DAYS - 7, None],
        (yesterday[..., -1:] - base) * yesterday_known[..., -1:],
        load[:, None, -7:].amin((2, 3), keepdim=True) - base,
        base.mean(3, keepdim=True) - base,
        _turned(base, 1) - base,
        _turned(base, -1) - base,
        (_turned(base, 2) + _turned(base, -2)) / 2 - base,
        weather_ahead - usual_weather.mean(2, keepdim=True),
        weather_ahead - weather[:, None, CONTEXT_DAYS - 1 : CONTEXT_DAYS],
    )
    return base, torch.cat(terms, 2), deviations, covered.mean(2, keepdim=True)


def _turned(day: Tensor, hours: int) -> Tensor:
    """Each hour takes the value of `hours` later, round the clock."""
    return torch.cat([day[..., hours:], day[..., :hours]], -1)
