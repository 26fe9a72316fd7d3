import numpy as np
import pytest

from edgecast.edge.building.screen import SCREENED_HOURS, Verdict, screen_history, screen_hours
from edgecast.edge.building.screen_readings import ReadingScreen, wild_readings

HOURS = np.arange(SCREENED_HOURS)
OPEN = (HOURS % 24 >= 8) & (HOURS % 24 < 18) & (HOURS // 24 % 7 < 5)


def office(seed=0):
    return (np.where(OPEN, 90, 30) * np.random.default_rng(seed).normal(1, 0.05, len(HOURS))).round(2)


def home(seed=0):
    return np.random.default_rng(seed).lognormal(-0.7, 0.7, len(HOURS)).round(3)


def set_aside(kwh):
    verdicts = screen_hours(kwh).verdicts
    return {int(hour): Verdict(verdicts[hour]) for hour in np.flatnonzero(verdicts)}


@pytest.mark.parametrize("meter", [office, home])
@pytest.mark.parametrize(
    ("first", "last", "fault", "verdict"),
    [
        (990, 991, lambda kwh: 14873.6, Verdict.SPIKE),
        (0, 1, lambda kwh: 14873.6, Verdict.SPIKE),
        (1007, 1008, lambda kwh: -14873.6, Verdict.SPIKE),
        (950, 1008, lambda kwh: 14873.6 + kwh.cumsum(), Verdict.SPIKE),
        (900, 940, lambda kwh: 0x7FFF * 0.1, Verdict.CODE),
        (1000, 1002, lambda kwh: 0x7FFFFFFF, Verdict.CODE),
        (1000, 1002, lambda kwh: -1, Verdict.CODE),
        (1000, 1002, lambda kwh: np.inf, Verdict.CODE),
        (1000, 1008, lambda kwh: 0, Verdict.DEAD),
        (500, 560, lambda kwh: 0, Verdict.DEAD),
        (960, 1008, lambda kwh: kwh * 1000, Verdict.OTHER_UNIT),
        (960, 1008, lambda kwh: kwh / 1000, Verdict.OTHER_UNIT),
        (400, 700, lambda kwh: kwh * 1000, Verdict.OTHER_UNIT),
    ],
)
def test_a_fault_is_set_aside_and_nothing_else(meter, first, last, fault, verdict):
    kwh = meter()
    kwh[first:last] = fault(kwh[first:last])
    kwh[100:110] = np.nan
    assert set_aside(kwh) == dict.fromkeys(range(first, last), verdict)


@pytest.mark.parametrize("meter", [office, home])
def test_a_stuck_meter_keeps_its_last_true_reading(meter):
    kwh = meter()
    kwh[951:] = kwh[950]
    assert set_aside(kwh) == dict.fromkeys(range(951, 1008), Verdict.STUCK)


def test_an_earlier_power_cut_does_not_excuse_a_dead_meter():
    kwh = office()
    kwh[800:812] = kwh[950:] = 0
    assert set_aside(kwh) == dict.fromkeys(range(950, 1008), Verdict.DEAD)


def test_a_lifetime_total_every_morning_never_becomes_a_habit():
    kwh = home()
    kwh[6::24] = 14873 + kwh.cumsum()[6::24]
    assert list(set_aside(kwh)) == list(range(6, 1008, 24))


@pytest.mark.parametrize("factor", [1000, 0.001])
def test_a_new_unit_that_lasts_becomes_the_meters_own(factor):
    kwh = office()
    kwh[700:] *= factor
    assert set_aside(kwh) == dict.fromkeys(range(700), Verdict.OTHER_UNIT)
    assert "thousandfold" in screen_hours(kwh).reason(168)


@pytest.mark.parametrize(
    "kwh",
    [
        pytest.param(office() * OPEN, id="zero at night"),
        pytest.param(office() * (HOURS // 24 % 7 < 5), id="zero at weekends"),
        pytest.param(office() * OPEN * (HOURS < 700), id="closed, and zero as at night"),
        pytest.param(office() * ((HOURS < 980) | (HOURS > 995)), id="a power cut"),
        pytest.param(np.where(OPEN, office(), 1) * (HOURS < 900), id="a works switches off"),
        pytest.param(office() * np.where(HOURS % 168 == 34, 7, 1), id="a weekly test run"),
        pytest.param(np.where(HOURS < 800, office(), np.roll(office(), 5)[HOURS % 5] / 10), id="a shutdown"),
        pytest.param(np.where(HOURS < 800, office() / 10, 3).round(), id="a shutdown on a coarse meter"),
        pytest.param(office() * np.where(HOURS == 945, 3, 1), id="a new peak"),
        pytest.param(office() * np.where(HOURS > 900, 8, 1), id="a higher level"),
        pytest.param(office() * np.where(HOURS > 900, 0.05, 1), id="a lower level"),
        pytest.param(home() + 22 * (HOURS > 1004), id="a car charger"),
        pytest.param(home() - 6 * OPEN * (HOURS > 900), id="new solar panels"),
        pytest.param(np.where((HOURS > 900) & OPEN, office(), 0.1), id="a chiller starts"),
        pytest.param(np.full(1008, 4.0), id="a constant load"),
        pytest.param(np.full(1008, np.nan), id="nothing"),
        pytest.param(np.zeros(0), id="no hours"),
    ],
)
def test_what_is_real_passes(kwh):
    assert set_aside(kwh) == {}


def test_what_is_set_aside_is_masked_named_and_kept():
    kwh = home()
    kwh[500], kwh[-20:] = 14873.6, 0
    screening = screen_hours(kwh)
    assert np.isnan(screening.kwh).sum() == 21
    assert kwh[500] == 14873.6
    assert "1 hour with an implausible spike or a lifetime total (14,874), and 20 hours of" in screening.reason()
    assert "spike" not in screening.reason(168)
    assert screen_hours(home()).reason() == ""


def test_hours_that_were_lost_to_wild_readings_are_named_too():
    kwh, lost = home(), np.full(len(HOURS), np.nan)
    kwh[-3:], lost[-2:] = np.nan, 65535
    screening = screen_hours(kwh, lost)
    assert screening.reason() == "set aside 2 hours with a code for 'not available' (65535)"
    np.testing.assert_equal(screening.kwh, kwh)


def test_a_long_history_is_judged_by_its_weeks():
    kwh = np.concatenate([office(seed) for seed in range(4)])
    kwh[2000], kwh[3000:3030] = 1e6, 0
    assert np.flatnonzero(screen_history(kwh).verdicts).tolist() == [2000, *range(3000, 3030)]


def streamed(kw):
    screen, believed, aside = ReadingScreen(), [], []
    for at, value in enumerate(kw):
        passed, refused = screen.add(3600.0 * at, value)
        believed += [round(time_s / 3600) for time_s, _ in passed]
        aside += [round(time_s / 3600) for time_s, _ in refused]
    return believed, sorted(aside + [round(time_s / 3600) for time_s, _ in screen.held])


def test_live_readings_lose_only_what_is_wild():
    kw = office()[:200]
    kw[0], kw[50], kw[60:62], kw[80:120], kw[130:135], kw[150:] = 0x7FFFFFFF, 5e4, -9e3, 0x7FFF, 0, kw[150:] * 40
    believed, aside = streamed(kw)
    assert aside == [0, 50, 60, 61, *range(80, 120)]
    assert believed == [at for at in range(200) if at not in aside]


@pytest.mark.parametrize("seed", range(20))
def test_a_files_readings_get_the_verdicts_of_live_ones(seed):
    random = np.random.default_rng(seed)
    kw = (office if seed % 2 else home)(seed)[: random.integers(1, 1000)]
    for at in random.integers(0, len(kw), 4):
        kw[at : at + random.integers(1, 5)] = random.choice([0, -1, 32767, 65535, -9999, 700, 3e4, -5e5])
    assert np.flatnonzero(wild_readings(3600.0 * np.arange(len(kw)), kw)).tolist() == streamed(kw)[1]
