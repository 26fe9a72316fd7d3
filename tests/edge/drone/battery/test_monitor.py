"""The untrained battery, against a simulated pack that has its own voltage curve."""

from dataclasses import replace

import numpy as np
import pytest

from edgecast.edge.drone import DroneEstimator, DroneSettings, Sample
from edgecast.edge.drone.battery.cells import CELL_TYPES
from edgecast.firmware_bridge.simulation.multirotor import fly
from support.curve_model import CurveModel
from support.draining import SMALL_PACK, column, drain, hover


def estimates_of(samples, **settings):
    estimator = DroneEstimator(CurveModel(), DroneSettings(**settings))
    return [estimator.push(sample) for sample in samples]


def later(samples, by_s):
    return [replace(sample, time_s=sample.time_s + by_s) for sample in samples]


@pytest.mark.parametrize(
    ("airframe", "charge", "label_wh"),
    [
        pytest.param(SMALL_PACK, 1.0, 30.0, id="as labelled"),
        pytest.param(SMALL_PACK, 1.0, None, id="no label"),
        pytest.param(SMALL_PACK, 0.7, 30.0, id="part full"),
        pytest.param(replace(SMALL_PACK, battery_wh=22.0, resistance_ohm=0.055), 1.0, 30.0, id="worn"),
        pytest.param(replace(SMALL_PACK, cells=6, resistance_ohm=0.1), 1.0, None, id="six cells"),
    ],
)
def test_time_left_follows_the_pack(airframe, charge, label_wh):
    samples, spent_s = drain(airframe, charge=charge)
    rows = estimates_of(samples, battery_wh=label_wh, landing_cell_v=3.5)
    scored = [row for row in rows if spent_s / 3 <= row.time_s <= spent_s]
    true_s = spent_s - column(scored, "time_s")
    assert np.mean(abs(column(scored, "time_left_s") - true_s)) < 0.12 * spent_s
    assert np.mean(column(scored, "time_left_s_low") <= true_s) >= 0.95
    assert rows[-1].time_left_s < 15 and rows[-1].advice == "land"


def test_the_sag_of_take_off_does_not_empty_the_pack():
    rows = estimates_of(drain()[0][:65], battery_wh=30)
    whole_wh = column(rows, "remaining_wh") + column(rows, "used_wh")
    assert np.ptp(whole_wh) < 0.12 * whole_wh[0]
    assert abs(np.diff(whole_wh)).max() < 0.02 * whole_wh[0]


def test_a_pack_that_sags_is_flown_on_unless_the_landing_voltage_was_set():
    samples = list(fly(hover(60), replace(SMALL_PACK, battery_wh=60, resistance_ohm=0.23), rate_hz=1))[:60]
    assert samples[-1].voltage_v < 4 * 3.5
    usual, strict = estimates_of(samples, battery_wh=60)[-1], estimates_of(samples, landing_cell_v=3.5)[-1]
    assert usual.advice == "continue" and usual.time_left_s > 200
    assert (strict.time_left_s, strict.advice, strict.status) == (0, "land", "degraded")
    assert "sags" in strict.reason


def test_a_swapped_pack_starts_the_count_again():
    first = list(fly(hover(200), SMALL_PACK, rate_hz=1))
    rows = estimates_of([*first, *later(first[:60], 260)], battery_wh=30)
    fresh = estimates_of(first[:60], battery_wh=30)[-1]
    assert rows[-1].used_wh == pytest.approx(fresh.used_wh)
    assert rows[-1].remaining_wh == pytest.approx(fresh.remaining_wh, rel=0.02)


def test_a_rest_on_the_ground_is_not_a_swap():
    first = list(fly(hover(200), SMALL_PACK, rate_hz=1))
    second = list(fly(hover(50), SMALL_PACK, rate_hz=1, charge=first[-1].battery_pct / 100))
    rows = estimates_of([*first, *later(second, 260)], battery_wh=30)
    assert rows[-1].used_wh == pytest.approx(sum(s.power_w for s in first + second) / 3600, rel=0.02)


def test_a_gap_in_flight_is_counted_at_the_power_of_flight():
    samples = drain()[0][:200]
    whole, gapped = (estimates_of(part, battery_wh=30)[-1] for part in (samples, samples[:80] + samples[140:]))
    assert gapped.used_wh == pytest.approx(whole.used_wh, rel=0.02)
    assert gapped.remaining_wh == pytest.approx(whole.remaining_wh, rel=0.08)


def test_one_wild_reading_changes_little():
    samples = drain()[0][:150]
    glitched = [replace(s, voltage_v=s.voltage_v / 2) if s.time_s == 120 else s for s in samples]
    clean, disturbed = (estimates_of(part, battery_wh=30)[-1] for part in (samples, glitched))
    assert disturbed.time_left_s == pytest.approx(clean.time_left_s, rel=0.1)
    assert disturbed.advice == "continue"


def test_a_dead_current_sensor_gives_no_figures():
    last = estimates_of([replace(sample, current_a=0.0) for sample in drain()[0][:40]], battery_wh=30)[-1]
    assert (last.status, last.time_left_s, last.remaining_wh) == ("degraded", None, None)
    assert "current sensor" in last.reason


def test_a_wrong_cell_count_is_named():
    (row,) = estimates_of([Sample(0.0, 25.1, 0.2)], cells=4, battery_wh=100)
    assert (row.status, row.remaining_wh) == ("degraded", None)
    assert "25.1 V is not a pack of 4 cells" in row.reason


def test_li_ion_holds_more_than_lipo_at_a_low_voltage():
    lipo, li_ion = (
        estimates_of([Sample(0.0, 4 * 3.7, 0.1)], battery_wh=100, chemistry=c)[0] for c in ("lipo", "li-ion")
    )
    assert lipo.remaining_wh < 10 and 25 < li_ion.remaining_wh < 50


@pytest.mark.parametrize("cells", [1, 2, 3, 4, 6, 12])
@pytest.mark.parametrize("cell_v", [3.75, 3.85, 4.2, 4.35])
def test_usual_packs_are_counted(cells, cell_v):
    estimator = DroneEstimator(CurveModel())
    estimator.push(Sample(0.0, cells * cell_v, 0.1))
    assert estimator.facts()["cells"].value == cells


@pytest.mark.parametrize("cell", CELL_TYPES.values(), ids=CELL_TYPES)
def test_a_curve_can_be_read_both_ways(cell):
    charge = np.linspace(0, 1, 21)
    assert cell.charge_at(cell.open_circuit_v(charge)) == pytest.approx(charge)
