"""Files that are read in several blocks, and whose later rows may not be spelled as the first are."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.delimited import blocks
from edgecast.firmware_bridge.meters import read_meter
from edgecast.firmware_bridge.meters.readings import spans
from edgecast.firmware_bridge.meters.readings.counter import Counter

USED = np.random.default_rng(0).integers(1, 9000, 4 * 24 * 8) / 1000
TIMES = [datetime(2024, 5, 7) + timedelta(minutes=15 * n) for n in range(len(USED))]


@pytest.fixture(autouse=True)
def short_blocks(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCK_CHARACTERS", 3000)
    monkeypatch.setattr(spans, "_BLOCK", 100)


@pytest.mark.parametrize(
    "first, second",
    [
        ("{:%F %T};{}", "{:%d.%m.%Y %H:%M};{}"),
        ("{:%d.%m.%Y %R};{}", "{:%m/%d/%Y %I:%M %p};{}"),
        ("{:%F %T};{}", "{:%FT%T}Z;{}"),
        ("{:%F %T};{:.3f}", "{:%F %T};{:.3f} with a comma"),
        ("{:%F %T};{:.3f} with a comma", "{:%F %T};{:.3f}"),
        ("{:%F %T};{}", '"{:%F %T}"; "{}"'),
        ("{:%F %T};{}", "{:%F %T},{}"),
        ("{:%F %T},{}", "{:%F %T};{} with a comma"),
        ("{:%F %T};{}", "{:%F %T};{:.4e}"),
    ],
)
def test_the_spelling_may_change_halfway(saved, first, second):
    rows = [(first if n < 410 else second).format(*row) for n, row in enumerate(zip(TIMES, USED, strict=True))]
    rows = [row.removesuffix(" with a comma").replace(".", ",") if "comma" in row else row for row in rows]
    path = saved(("time", "kWh"), rows, ";" if ";" in first else ",")
    np.testing.assert_allclose(read_meter(path).load.values, USED.reshape(-1, 4).sum(axis=1))


def test_a_second_half_that_cannot_be_read_is_not_lost_in_silence(saved):
    rows = [(time if n < 410 else f"step {n}", kwh) for n, (time, kwh) in enumerate(zip(TIMES, USED, strict=True))]
    with pytest.raises(EdgecastError, match="line 412: this time cannot be read"):
        read_meter(saved("time,kWh", rows))


@pytest.mark.parametrize("seed", range(12))
def test_a_files_counter_is_booked_as_a_live_one(monkeypatch, seed):
    monkeypatch.setattr(spans, "_BLOCK", 700)
    random = np.random.default_rng(seed)
    times_s = np.cumsum(random.choice([60, 60, 60, 301, 900, 7200], 2000)).astype(float)
    used = random.lognormal(0, 0.5, 2000) * random.choice([0, 1, 1, 1], 2000) * np.diff(times_s, prepend=0) / 100
    totals = 5e4 + np.cumsum(used - used.mean() * (seed % 3 == 0))
    totals[random.integers(0, 2000, 5)] = random.choice([0, 9e6, np.nan], 5)
    totals[1500:] -= totals[1499] * (seed % 2)
    live, at_once = Counter(two_way=seed % 3 == 0), Counter(two_way=seed % 3 == 0)
    expected = [span for reading in zip(times_s, totals, strict=True) for span in live.add(*reading)] + live.flush()
    found = np.concatenate([np.transpose(block) for block in spans._counter_spans(at_once, times_s, totals, 1.0)])
    np.testing.assert_allclose(found, expected)
    assert (at_once.peak_kw, at_once.glitches) == (pytest.approx(live.peak_kw), live.glitches)
