"""Which of a file's channels are the load. The user is asked only when the file leaves it open."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ....edge.errors import EdgecastError
from ..formats.frame import TABLE, Frame
from ..notes import NoHourlyLoadError, Notes, listed
from ..options import MeterOptions
from ..readings.hours import MAX_SPAN_S
from ..times.wall_clock import DAY_S
from ..units import ENERGY_TO_KWH, POWER_TO_KW, load_unit, says_load
from ..vocabulary import phrases, says_counter, says_energy, says_identity
from .channel import Channel, channels_of, joined
from .keys import counts_rows, with_keys, with_numbers_as_labels
from .meanings import Flow, part_named, says_extreme, says_not_measured
from .measure import Measured
from .selection import select
from .twins import are_parts, one_account, without_restatements

_says_demand = phrases("demand, demanda")
_says_factory = phrases("produ*")  # as likely a hall as solar panels


@dataclass(frozen=True)
class Choice:
    added: list[Channel]
    subtracted: list[Channel]


@dataclass(frozen=True)
class Chooser:
    options: MeterOptions
    measure: Callable[[Channel], Measured]  # for a trial, which leaves no notes
    notes: Notes

    def choose(self, frame: Frame) -> Choice:
        """All that --column names is summed. Within each thing that it names, the file's own words choose."""
        frame, keys = with_keys(with_numbers_as_labels(frame))
        frame, named, named_keys = select(frame, self.options.columns, sums=True)
        channels = list(channels_of(frame, keys, named or [column for column in frame.columns if column.is_numeric]))
        if not channels:
            worded = next((column for column in frame.columns[::-1] if column.labels), None)
            example = f" ({worded.name!r} holds text such as {worded.labels[0][:30]!r})" if worded else ""
            raise EdgecastError(
                f"{self.notes.path} has no column of readings{example}: export the meter's values as numbers"
            )
        asked_for: dict[object, list[Channel]] = {}
        for channel in channels:
            key = (channel.at if named else None, *map(channel.labels.get, sorted(named_keys)))
            asked_for.setdefault(key, []).append(channel)
        choices = [self._among(some, is_named=bool(named)) for some in asked_for.values()]
        added, subtracted = [c for one in choices for c in one.added], [c for one in choices for c in one.subtracted]
        if self.options.net and any(channel.flow.is_outward != added[0].flow.is_outward for channel in added):
            subtracted += [channel for channel in added if channel.flow.is_outward]
            added = [channel for channel in added if not channel.flow.is_outward]
        self._tell(Choice(added, subtracted), channels)
        return Choice([whole] if len(added) > 1 and (whole := joined(added)) else added, subtracted)

    def _among(self, channels: list[Channel], *, is_named: bool) -> Choice:
        channels = self._electric(_narrowed(channels, _may_be_readings), is_named=is_named)
        if not is_named and not any(channel.may_be_load for channel in channels):
            raise NoHourlyLoadError(
                f"{self.notes.path} seems to hold no active energy or power, only "
                f"{listed([channel.name for channel in channels])}: export the usage, or choose with --column NAME"
            )
        channels = _narrowed(channels, lambda channel: channel.step_s <= MAX_SPAN_S)
        channels = _narrowed(channels, lambda channel: not says_not_measured(channel.name))
        if any(channel.own_unit_text for channel in channels):
            channels = list(filter(_says_what_it_is, channels))
        has_energy = any(load_unit(channel.unit_text or "") in ENERGY_TO_KWH for channel in channels)
        channels = _narrowed(channels, lambda channel: not _is_peak_power(channel, has_energy))
        flows = {flow: [channel for channel in channels if channel.flow is flow] for flow in Flow}
        inward, outward = _inward_and_outward(flows)
        if self.options.net and not (inward and outward) and flows[Flow.NET]:
            inward, outward = flows[Flow.NET], []
        is_netted = self.options.net and inward and outward and inward[0].flow is not Flow.NET
        return Choice(self._one_load(inward or outward), self._one_load(outward) if is_netted else [])

    def _electric(self, channels: list[Channel], *, is_named: bool) -> list[Channel]:
        """Gas in kWh is read if it is asked for by name, and anything if its unit is given."""
        channels = _narrowed(channels, lambda channel: channel.may_be_load)
        if electric := [channel for channel in channels if not channel.other_commodity]:
            return electric
        commodity, text = channels[0].other_commodity or ("", "")
        if self.options.unit or (is_named and channels[0].own_unit_text):
            self.notes.warn(f"{channels[0].name!r} seems to be {commodity}, not electricity")
            return channels
        raise NoHourlyLoadError(
            f"{self.notes.path} measures {commodity}, not electricity (it says {text[:40]!r}): "
            "give the electricity meter's file, or --unit if these numbers are electricity after all"
        )

    def _one_load(self, channels: list[Channel]) -> list[Channel]:
        if len(channels) == 1:
            return channels
        channels = _narrowed(without_restatements(channels), lambda channel: bool(channel.own_unit_text))
        by_column: dict[int, list[Channel]] = {}
        for channel in channels:
            by_column.setdefault(channel.at, []).append(channel)
        channels = [channel for alike in by_column.values() for channel in _in_turns(alike)]
        if len(channels) == 1 or are_parts(channels):
            return channels
        if account := one_account(channels, self.measure):
            return account
        raise self._question(channels)

    def _question(self, channels: Sequence[Channel]) -> EdgecastError:
        for key in channels[0].labels:
            labels = list(dict.fromkeys(channel.labels.get(key, "") for channel in channels))
            if len(labels) > 1 and key != TABLE:
                return EdgecastError(
                    f"{self.notes.path} mixes several series, whose {key!r} is {listed(labels)}: choose the rows "
                    f"by their label, as in --column {labels[0]!r}; repeat it to sum several"
                )
        return EdgecastError(
            f"{self.notes.path}: the load could be {listed([channel.column.name for channel in channels])}: "
            "choose with --column NAME, repeated to sum sub-meters"
        )

    def _tell(self, choice: Choice, channels: Sequence[Channel]) -> None:
        chosen = choice.added + choice.subtracted
        left = [
            c for c in channels if not any(c.at == own.at and own.labels.items() <= c.labels.items() for own in chosen)
        ]
        if left or (len(chosen) > 1 and not self.options.columns):
            read = " plus ".join(listed([channel.name]) for channel in choice.added[:12])
            less = f" less {listed([channel.name for channel in choice.subtracted])}" if choice.subtracted else ""
            others = f", not {listed(list(dict.fromkeys(channel.name for channel in left)))}" if left else ""
            self.notes.add(f"read {read}{less}{others} (--column)")
        if all(channel.flow in (Flow.EXPORT, Flow.GENERATION) for channel in chosen) and not self.options.columns:
            self.notes.warn(f"{chosen[0].name!r} seems to be export or generation, and the file has no consumption")
        elif not self.options.net and any(channel.flow.is_outward for channel in left):
            self.notes.add("read import and left out export: --net gives import less export")
        elif self.options.net and not choice.subtracted and chosen[0].flow is not Flow.NET:
            self.notes.warn("the file has no export, so --net took nothing off")


def _narrowed(channels: list[Channel], is_likely: Callable[[Channel], bool]) -> list[Channel]:
    return (list(filter(is_likely, channels)) if len(channels) > 1 else []) or channels


def _may_be_readings(channel: Channel) -> bool:
    """Not row numbers, the time again in seconds, or a constant such as a meter's number."""
    if says_load(channel.column.name):
        return True
    column, walls_s = channel.frame.columns[channel.at], channel.frame.walls_s
    is_time = any(np.all(np.abs(column.numbers / per_s - walls_s) < DAY_S) for per_s in (1, 1000))
    return not (is_time or np.nanmin(column.numbers) == np.nanmax(column.numbers) or counts_rows(column))


def _says_what_it_is(channel: Channel) -> bool:
    name = channel.column.name
    return bool(channel.own_unit_text) or says_load(name) or says_counter(name) or channel.flow is not Flow.USE


def _inward_and_outward(flows: dict[Flow, list[Channel]]) -> tuple[list[Channel], list[Channel]]:
    """Beside export, import is what the grid's meter saw; all else is behind it."""
    imports, uses, exports = flows[Flow.IMPORT], flows[Flow.USE], flows[Flow.EXPORT]
    if imports and (exports or flows[Flow.SUPPLY]):
        uses = [channel for channel in uses if part_named(channel.name)]
    elif not imports and not exports and not any(says_energy(channel.name) for channel in uses):
        uses = uses and uses + [channel for channel in flows[Flow.GENERATION] if _says_factory(channel.name)]
    if inward := imports + uses or flows[Flow.NET]:
        return inward, exports or flows[Flow.SUPPLY] or flows[Flow.GENERATION]
    return flows[Flow.SUPPLY], exports or flows[Flow.GENERATION]


def _is_peak_power(channel: Channel, has_energy: bool) -> bool:
    is_power = load_unit(channel.unit_text or "") in POWER_TO_KW
    return is_power and (says_extreme(channel.name) or (has_energy and _says_demand(channel.name)))


def _in_turns(channels: list[Channel]) -> list[Channel]:
    """One series, if they take turns and are not two meters."""
    meters = {tuple(label for key, label in channel.labels.items() if says_identity(key)) for channel in channels}
    return [whole] if len(channels) > 1 and len(meters) == 1 and (whole := joined(channels)) else channels
