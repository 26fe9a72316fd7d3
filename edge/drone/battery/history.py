"""A pack's readings since it was plugged in, kept coarsely, so that it can be judged afresh and remembered."""

import hashlib
from collections.abc import Iterator

import msgspec

OPENING_READINGS = 25
MOST_READINGS = 160
_MOST_PIECES = 5


class Reading(msgspec.Struct, frozen=True, array_like=True):
    """Means over about a second, or over longer in a history."""

    duration_s: float
    voltage_v: float
    current_a: float
    airborne: bool
    guessed: bool = False  # it stands in for a gap

    @property
    def power_w(self) -> float:
        return self.voltage_v * self.current_a

    def joined(self, later: "Reading") -> "Reading":
        duration_s = self.duration_s + later.duration_s
        share = later.duration_s / duration_s
        longer = later if share > 0.5 else self
        voltage_v = self.voltage_v + share * (later.voltage_v - self.voltage_v)
        current_a = self.current_a + share * (later.current_a - self.current_a)
        return Reading(duration_s, voltage_v, current_a, longer.airborne, longer.guessed)


class History(msgspec.Struct):
    opening: list[Reading] = []  # the last readings up to just after take-off
    later: list[Reading] = []
    span_s: float = 10.0  # of each later reading; it doubles whenever there are too many

    def add(self, reading: Reading, is_opening: bool) -> None:
        last = self.later[-1] if self.later else None
        if is_opening:
            self.opening = [*self.opening, reading][-OPENING_READINGS:]
        elif (
            last
            and last.duration_s < self.span_s
            and (last.airborne, last.guessed) == (reading.airborne, reading.guessed)
        ):
            self.later[-1] = last.joined(reading)
        else:
            self.later.append(reading)
        if len(self.later) >= MOST_READINGS:
            self.later = [
                first.joined(second) for first, second in zip(self.later[::2], self.later[1::2], strict=False)
            ]
            self.span_s *= 2

    @property
    def take_off_w(self) -> float | None:
        powers_w = [reading.power_w for reading in self.opening if reading.airborne][-4:]
        return sum(powers_w) / len(powers_w) if powers_w else None

    def again(self) -> Iterator[Reading]:
        """All but the first. Long ones come in pieces, so that they count for about as much as they did."""
        yield from self.opening[1:]
        for reading in self.later:
            pieces = min(max(round(reading.duration_s / 2), 1), _MOST_PIECES)
            yield from [msgspec.structs.replace(reading, duration_s=reading.duration_s / pieces)] * pieces

    def fingerprint(self) -> str:
        text = " ".join(f"{r.voltage_v:.6f} {r.current_a:.6f}" for r in (*self.opening, *self.later))
        return hashlib.sha256(text.encode()).hexdigest()[:12]
