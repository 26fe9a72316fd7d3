import math

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.firmware_bridge.meters.readings.counter import Counter
from edgecast.firmware_bridge.meters.readings.hours import Span, hour_values, split_by_hour, sum_by_hour
from edgecast.firmware_bridge.meters.readings.live_levels import Increments, Level

PACES = pytest.mark.parametrize("step_s, load_kw", [(10, 600), (60, 0.4), (900, 40), (3600, 2), (3600, 5000)])


def totals(step_s, load_kw, first_kwh=53_700.0, count=400):
    used = np.random.default_rng(1).uniform(0.6, 1.4, count) * load_kw * step_s / 3600
    return first_kwh + np.cumsum(used)


def booked(readings, step_s, counter=None):
    counter = counter or Counter()
    spans = [span for index, total in enumerate(readings) for span in counter.add(index * step_s, float(total))]
    return np.array([span.amount for span in spans + counter.flush()])


@PACES
@pytest.mark.parametrize("length", [1, 2, 30])
@pytest.mark.parametrize("wrong", [0, 4_294_967_295])
def test_a_wrong_reading_books_nothing(step_s, load_kw, length, wrong):
    true = totals(step_s, load_kw)
    read = true.copy()
    read[200 : 200 + length] = wrong
    assert booked(read, step_s).sum() == pytest.approx(true[-1] - true[0])


@PACES
@pytest.mark.parametrize("hours_of_load", [-3, -0.1, 0.1, 3])
def test_a_glitch_of_a_believable_size_leaves_the_total(step_s, load_kw, hours_of_load):
    true = totals(step_s, load_kw)
    read = true.copy()
    read[200] += hours_of_load * load_kw
    amounts = booked(read, step_s)
    assert amounts.sum() == pytest.approx(true[-1] - true[0])
    assert 0 <= amounts.min() <= amounts.max() < 3 * load_kw


@PACES
@pytest.mark.parametrize("at", [0, -1])
def test_a_zero_at_either_end(step_s, load_kw, at):
    read = totals(step_s, load_kw, first_kwh=5e6)
    kept = np.delete(read, at)
    read[at] = 0
    assert booked(read, step_s).sum() == pytest.approx(kept[-1] - kept[0])


@PACES
def test_reset_rollover_and_a_new_meter(step_s, load_kw):
    true = totals(step_s, load_kw)
    used, later = true[-1] - true[0], np.arange(len(true)) >= 200
    assert booked(true - later * true[199], step_s).sum() == pytest.approx(used)
    assert booked((true - true[199] - 1e-3) % 1e7, step_s).sum() == pytest.approx(used)
    assert booked(true + later * 7e6, step_s).sum() == pytest.approx(used - (true[200] - true[199]))


@PACES
@pytest.mark.parametrize("silence", ["no readings", "standing still"])
def test_energy_across_a_silence_is_counted(step_s, load_kw, silence):
    true = totals(step_s, load_kw)
    read = true.copy()
    read[120:300] = math.nan if silence == "no readings" else read[119]
    assert booked(read, step_s).sum() == pytest.approx(true[-1] - true[0])


def test_a_total_that_starts_again_each_day():
    used = np.random.default_rng(2).uniform(1, 3, (10, 24))
    assert booked(used.cumsum(axis=1).ravel(), 3600) == pytest.approx(used.ravel()[1:])


def test_a_load_that_really_leaps_is_counted():
    used = [0.01] * 30 + [11] + [0.0] * 30 + [400, 420, 380, 410]
    assert booked(100 + np.cumsum(used), 3600).sum() == pytest.approx(sum(used[1:]))


def test_a_net_meter_runs_backwards():
    used = 3 * np.sin(np.arange(100) / 4)
    assert booked(900 + used.cumsum(), 3600, Counter(two_way=True)) == pytest.approx(used[1:])


@given(st.lists(st.tuples(st.integers(-60, 7200), st.floats(0, 1e6) | st.floats(0, 9) | st.just(math.nan))))
def test_a_restored_counter_goes_on_as_one_that_never_stopped(steps):
    steady, restored, time_s = Counter(), Counter(), 0
    for elapsed_s, total_kwh in steps:
        time_s += elapsed_s
        restored = msgspec.json.decode(msgspec.json.encode(restored), type=Counter)
        spans = steady.add(time_s, total_kwh)
        assert spans == restored.add(time_s, total_kwh)
        assert all(span.amount >= 0 and span.start_s < span.end_s <= time_s for span in spans)
        assert len(steady.held) < 8


def test_a_level_holds_until_the_next_sample_but_not_across_a_gap():
    level = Level()
    spans = [level.add(*sample) for sample in [(0, 4), (900, 8), (900, 1), (1800, 2), (9000, 1)]]
    assert spans == [[], [(0, 900, 1)], [], [(900, 1800, 2)], []]


def test_an_increment_after_lost_readings_covers_one_step():
    increments = Increments()
    spans = [increments.add(time_s, 1) for time_s in (0, 900, 3600)]
    assert spans == [[], [(0, 900, 1)], [(2700, 3600, 1)]]


@given(st.lists(st.tuples(st.integers(0, 20_000), st.integers(1, 5400), st.integers(-9, 9)), min_size=1, max_size=8))
def test_hours_match_a_sum_second_by_second(spans):
    seconds = np.zeros(8 * 3600)
    for start_s, length_s, amount in spans:
        seconds[start_s : start_s + length_s] += amount / length_s
    starts_s, lengths_s, amounts = np.array(spans, float).T
    sums, covered_s = sum_by_hour(starts_s + 1800, starts_s + 1800 + lengths_s, amounts, 1800, 8)
    assert sums == pytest.approx(seconds.reshape(8, -1).sum(axis=1), abs=1e-9)
    assert covered_s.sum() == lengths_s.sum()


def test_gaps_stay_unknown():
    assert split_by_hour(Span(0, 7200, 5), 0) == []
    np.testing.assert_equal(hour_values(np.array([3.0, 1, 0]), np.array([2700.0, 1800, 3600])), [4, math.nan, 0])
