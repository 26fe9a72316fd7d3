"""Packs that it has never seen, with no flags."""

import numpy as np
import pytest

from edgecast.edge.drone import Parameters
from support.packs import first_alarm, flown, hover_on


def gauge(charge, _cell_v):
    return {"battery_pct": round(100 * charge), "smart_pack": True}


def cells_of(count, weak_by_v=0.0):
    return lambda _charge, cell_v: {"cell_voltages_v": (cell_v, cell_v - weak_by_v, *[cell_v] * (count - 2))}


def kind(estimator):
    facts = estimator.facts()
    return facts["cells"].value, facts["chemistry"].value


@pytest.mark.parametrize(
    ("chemistry", "cells", "ah"), [("lipo", 4, 5), ("lihv", 6, 3.3), ("li-ion", 6, 4.5), ("lipo", 12, 1.7)]
)
def test_a_full_pack_is_named_and_the_alarm_comes_neither_early_nor_late(chemistry, cells, ah):
    samples, charges = hover_on(chemistry, cells, ah=ah)
    estimator, rows = flown(samples)
    assert kind(estimator) == (cells, chemistry)
    assert 0.08 < charges[first_alarm(rows)] < 0.4


def test_a_half_full_li_ion_pack_with_a_gauge_is_no_empty_lipo():
    samples, charges = hover_on("li-ion", 6, ah=5.5, charge=0.6, tells=gauge, seconds=300)
    estimator, rows = flown(samples)
    assert kind(estimator) == (6, "li-ion") and first_alarm(rows) == len(rows)
    assert rows[-1].remaining_wh == pytest.approx((charges[-1] - 0.1) * 5.5 * 6 * 3.4, rel=0.15)


def test_a_weak_lipo_that_passes_for_li_ion_is_not_flown_until_it_dies():
    samples, _ = hover_on(ah=7.0, sag_v=0.35)
    rows = flown(samples)[1]
    assert first_alarm(rows) < len(rows) - 45 and "--chemistry" in rows[first_alarm(rows)].reason


def test_while_packs_that_fit_disagree_the_status_names_the_flag_and_a_turn_can_be_withdrawn():
    rows = flown(hover_on("li-ion", 6, ah=4.5, charge=0.45, seconds=280)[0])[1]  # or a LiPo that is all but empty
    assert {(row.status, row.reason.partition(": ")[2]) for row in rows[35:140]} == {("degraded", "give --chemistry")}
    assert all(row.status != "ok" for row in rows if row.advice == "land" and row.time_left_s < 60)
    assert rows[40].advice == "return" and (rows[-1].advice, rows[-1].status) == ("continue", "ok")


@pytest.mark.parametrize(
    ("parameters", "tells"),
    [
        (Parameters("px4", {"BAT1_N_CELLS": 14}), lambda *_: {}),
        (Parameters("ardupilot", {"MOT_BAT_VOLT_MAX": 58.8, "BATT_LOW_VOLT": 49.0}), lambda *_: {}),
        (None, cells_of(14)),
    ],
    ids=["PX4's count", "ArduPilot's voltages", "cell voltages"],
)
def test_a_low_14s_pack_is_no_full_12s(parameters, tells):
    samples, _ = hover_on(cells=14, charge=0.25, sag_v=0.05, seconds=40, tells=tells)
    assert kind(flown(samples, parameters)[0])[0] == 14


def test_a_stated_count_that_the_voltage_rules_out_loses_with_a_warning():
    estimator, _ = flown(hover_on(cells=6, seconds=40)[0], Parameters("px4", {"BAT1_N_CELLS": 4}))
    assert kind(estimator)[0] == 6 and "BAT1_N_CELLS says 4 cells" in estimator.warnings[-1]


def test_a_stated_capacity_that_the_flight_contradicts_loses_with_a_warning():
    samples, charges = hover_on(ah=4)
    estimator, rows = flown(samples, Parameters("ardupilot", {"BATT_CAPACITY": 12000}))
    assert charges[first_alarm(rows)] > 0.08 and "shows far less" in estimator.warnings[-1]


def test_ardupilots_defaults_say_nothing():
    samples, _ = hover_on(cells=6, seconds=120)
    defaults = Parameters("ardupilot", {"BATT_CAPACITY": 3300, "BATT_LOW_VOLT": 10.5, "BATT_FS_LOW_ACT": 0})
    (estimator, rows), (_, plain) = flown(samples, defaults), flown(samples)
    assert rows[-1].remaining_wh == pytest.approx(plain[-1].remaining_wh) and not estimator.warnings


def test_the_time_left_runs_to_a_failsafe_that_acts():
    samples, _ = hover_on()
    fires_s = next(sample.time_s for sample in samples if sample.voltage_v < 14.8)
    acts, warns = (
        flown(samples, Parameters("ardupilot", {"BATT_CAPACITY": 5000, "BATT_LOW_VOLT": 14.8, "BATT_FS_LOW_ACT": act}))[
            1
        ]
        for act in (2, 0)
    )
    assert fires_s - 150 < first_alarm(acts) < fires_s and acts[int(fires_s)].time_left_s < 90
    assert first_alarm(warns) > fires_s


def test_px4s_failsafe_goes_by_its_own_percentage_however_wrong():
    counted = {"BAT1_N_CELLS": 4, "BAT1_CAPACITY": 2500, "BAT_CRIT_THR": 0.2, "COM_LOW_BAT_ACT": 3, "BAT1_V_EMPTY": 3.3}
    samples, charges = hover_on(tells=lambda charge, _: {"battery_pct": max(200 * charge - 100, 0)})
    rows = flown(samples, Parameters("px4", counted))[1]
    assert 0.6 < charges[first_alarm(rows)] < 0.8


def test_a_percentage_that_sags_with_the_voltage_is_not_believed():
    def by_voltage(_charge, cell_v):
        return {"battery_pct": float(np.interp(cell_v, (3.6, 4.2), (0, 100)))}

    samples, charges = hover_on(sag_v=0.35, tells=by_voltage)
    assert charges[first_alarm(flown(samples)[1])] < 0.45


@pytest.mark.parametrize(("weak_by_v", "status"), [(0.02, "ok"), (0.2, "degraded")])
def test_one_weak_cell_is_named(weak_by_v, status):
    last = flown(hover_on(seconds=90, tells=cells_of(4, weak_by_v))[0], battery_wh=74)[1][-1]
    assert last.status == status and ("cell 2 is weak" in last.reason) == (status == "degraded")
