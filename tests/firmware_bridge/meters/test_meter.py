import json
import math
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.meters import MeterOptions, describe_file, read_meter, read_table, read_weather

USED = np.random.default_rng(0).integers(4, 80, 4 * 72) / 8
HOURLY = USED.reshape(-1, 4).sum(axis=1)


def times(minutes=15, count=len(USED)):
    return [f"{datetime(2024, 5, 1) + timedelta(minutes=minutes * n):%F %T}" for n in range(count)]


def table(*columns):
    return list(zip(times(), *(c if np.ndim(c) else [c] * len(USED) for c in columns), strict=True))


def load(path, **options):
    return read_meter(path, MeterOptions(**options)).load.values


@pytest.mark.parametrize(
    "header, columns",
    [
        ("time,Usage(kWh)", [USED]),
        ("time,energy_wh", [USED * 1000]),
        ("time,Demand [kW]", [USED * 4]),
        ("time,power_w", [USED * 4000]),
        ("time,Leistung (MW)", [USED * 0.004]),
        ("time,value,unit", [USED * 4, "kW"]),
        ("Unit,W\ntime,value", [USED * 4000]),
        ("time,value\n,kW", [USED * 4]),
        ("time,value", [[f"{kwh * 4} kW" for kwh in USED]]),
        ("time,Meter,Voltage,Night rate (kWh),Cost (p/kWh),kVArh", ["0012", 230 + USED, USED, 30, USED / 3]),
        ("time,total Wh", [np.append(0, USED[:-1]).cumsum() * 1000 + 7e6]),
    ],
)
def test_units_wherever_they_are_written(saved, header, columns):
    np.testing.assert_allclose(load(saved(header, table(*columns)))[:71], HOURLY[:71])


def test_the_unit_is_asked_for_only_where_it_matters(saved):
    with pytest.raises(EdgecastError, match="--unit"):
        load(saved("time,hvac_W", table(USED)))
    np.testing.assert_allclose(load(saved("time,hvac_W", table(USED)), unit="kW"), HOURLY / 4)
    np.testing.assert_allclose(load(saved("time,main", zip(times(60, 72), HOURLY, strict=True))), HOURLY)


def test_zero_and_negative_loads_are_real_and_codes_are_not(saved):
    values = [0, -3.5, 0, 2, -9999, 4, 4294967295, *[1, 3] * 60]
    expected = [0, -3.5, 0, 2, math.nan, 4, math.nan, *[1, 3] * 60]
    np.testing.assert_equal(load(saved("time,kWh", zip(times(60, 127), values, strict=True))), expected)


def test_gaps_stay_unknown_and_are_reported(saved):
    rows = table(USED)
    rows[41] = (rows[41][0], "ca. 3")
    meter = read_meter(saved("time,kWh", [*rows[:8], *rows[18:], "Total,1", "Estimates are marked, if any, with E"]))
    expected = HOURLY.copy()
    expected[2:5], expected[10] = math.nan, USED[[40, 42, 43]].mean() * 4
    np.testing.assert_allclose(meter.load.values, expected)
    assert meter.energy_kwh == pytest.approx(USED.sum() - USED[8:18].sum() - USED[41])
    for repair in ("'ca. 3' on line 33", "3 of 72 hours unknown", "scaled up 1 hour", "2 rows without a readable time"):
        assert repair in " ".join(meter.repairs)


@pytest.mark.parametrize("header, values", [("time,kW", USED), ("time,counter", 900 + USED.cumsum())])
def test_later_rows_do_not_change_earlier_hours(saved, header, values):
    rows = [row for index, row in enumerate(table(values)) if not 90 < index < 130]
    whole = load(saved(header, rows))
    for count in (61, 91, 150):
        early = load(saved(header, rows[:count]))[:-1]
        np.testing.assert_equal(early, whole[: len(early)])


def test_the_step_may_change_within_a_file(saved):
    rows = [*zip(times(60, 36), HOURLY, strict=False), *table(USED * 4)[144:]]
    np.testing.assert_allclose(load(saved("time,kW", rows)), HOURLY)


def test_power_logged_on_change_holds_until_the_next(saved):
    minutes = np.cumsum(np.random.default_rng(1).integers(1, 30, 100)) - 1
    minutes[0], every_minute = 0, times(1, 3000)
    held = USED[np.searchsorted(minutes, np.arange(600), "right") - 1]
    path = saved("time,kW", [(every_minute[minute], kw) for minute, kw in zip(minutes, USED, strict=False)])
    np.testing.assert_allclose(load(path)[:10], held.reshape(10, 60).mean(axis=1))


def test_a_total_that_restarts_daily_is_asked_about(saved):
    path = saved("time,kWh", table(USED.reshape(3, -1).cumsum(axis=1).ravel()))
    with pytest.raises(EdgecastError, match="--readings counter or --readings interval"):
        load(path)
    assert read_meter(path, MeterOptions(readings="counter")).energy_kwh == pytest.approx(USED[1:].sum())


def test_a_flat_load_is_not_a_counter_and_a_net_meter_is(saved):
    flat = 5000 + np.sin(np.arange(len(USED)) / 15).round(3)
    assert read_meter(saved("time,kWh", table(flat))).energy_kwh == pytest.approx(flat.sum())
    net = 1 + 2 * np.sin(np.arange(len(USED)) / 15)
    with pytest.raises(EdgecastError, match="--readings"):
        load(saved("time,kWh", table(9000 + net.cumsum())))
    meter = read_meter(saved("time,Zählerstand", table(9000 + net.cumsum())))
    assert meter.energy_kwh == pytest.approx(net[1:].sum()) and meter.load.values.min() < 0


def test_sub_meters_are_summed_when_named(saved):
    lights = np.where(np.arange(len(USED)) < 280, 1.0, math.nan)
    rare = np.where(np.arange(len(USED)) < 8, 1.0, math.nan)
    path = saved("time,hvac north,hvac south,lights,lift", table(USED, USED * 2, lights, rare))
    with pytest.raises(EdgecastError, match=r"'hvac north', 'hvac south'.*--column"):
        load(path)
    with pytest.raises(EdgecastError, match="'hvac' fits"):
        load(path, columns=("hvac",))
    np.testing.assert_allclose(load(path, columns=("HVAC*", "south"), unit="kWh"), 3 * HOURLY)
    meter = read_meter(path, MeterOptions(columns=("*",), unit="kWh"))
    np.testing.assert_allclose(meter.load.values, 3 * HOURLY[:70] + 4)
    assert "'lift' has only 2 hours" in " ".join(meter.repairs)


def test_tariffs_that_take_turns_make_one_load(saved):
    is_day = np.arange(len(USED)) % 96 > 30
    path = saved("time,day kWh,night kWh", table(np.where(is_day, USED, math.nan), np.where(is_day, math.nan, USED)))
    np.testing.assert_allclose(load(path, columns=("day", "night")), HOURLY)
    np.testing.assert_allclose(load(saved("time,tariff,kWh", table(np.where(is_day, "day", "night"), USED))), HOURLY)


def test_import_and_export_rows_are_never_added(saved):
    imports = table(np.where(np.arange(len(USED)) % 96 > 30, "Import day", "Import night"), USED)
    path = saved("time,register,kWh", sorted(imports + table("Export", USED / 2)))
    for columns in [(), ("kWh",)]:
        np.testing.assert_allclose(load(path, columns=columns), HOURLY)
        np.testing.assert_allclose(load(path, columns=columns, net=True), HOURLY / 2)
    with pytest.raises(EdgecastError, match="import and export"):
        load(path, columns=("*",))
    np.testing.assert_allclose(load(path, columns=("import",)), HOURLY)


def test_counters_of_several_entities_are_told_apart(saved):
    first, second = table("sensor.a", 100 + USED.cumsum()), table("sensor.b", 9000 + 2 * USED.cumsum())
    path = saved("last_changed,entity_id,state", first + [(time[:-1] + "1", *rest) for time, *rest in second])
    with pytest.raises(EdgecastError, match="mixes several series"):
        load(path)
    assert read_meter(path, MeterOptions(columns=("sensor.*",))).energy_kwh == pytest.approx(3 * USED[1:].sum())


@pytest.mark.parametrize(
    "header, rows, message",
    [
        ("time,kWh", [], "no readings"),
        ("name,kWh", [("a", 1), ("b", 2)], "--time-column"),
        ("time,kWh", table("high"), "no column of readings"),
        ("time,kWh", table(USED) + table(USED + 1), "no column tells the rows apart"),
        ("day,kWh", [(f"2024-01-{day}", day % 3) for day in range(10, 30)], "every 24 hours"),
        ("time,kWh", [("1970-01-01 00:00:00", 1), *table(USED)], "line 2: .* past 30 years"),
        ("time,kWh", [row if n % 4 else ("noon", 1) for n, row in enumerate(table(USED))], "line 2: this time"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals_name_the_cause(saved, header, rows, message):
    with pytest.raises(EdgecastError, match=message):
        load(saved(header, rows))


CELLS = st.sampled_from(
    ["", "0", "1.5", "-2", "7", "1e300", "x", "kW", "12:00", "2024-03-31", "2024-03-31 02:30", "1/2/24 1:00"]
)
NAMES = st.sampled_from(["time", "date", "hour", "kWh", "kW", "id", "temp", "counter", ""])


@pytest.mark.filterwarnings("error")
@given(
    st.lists(NAMES, min_size=3, max_size=3), st.lists(st.tuples(st.sampled_from(times(30, 5)) | CELLS, CELLS, CELLS))
)
def test_any_table_is_read_or_refused(tmp_path_factory, header, rows):
    path = tmp_path_factory.mktemp("meter") / "any.csv"
    path.write_text("\n".join(map(",".join, [header, *rows])))
    for read in (lambda *given: read_meter(*given).load, read_weather, read_table):
        with suppress(EdgecastError):
            assert np.isfinite(read(path, MeterOptions(timezone="Europe/Rome")).values).any()


def test_inspect_shows_what_was_understood(cli, saved):
    path = saved("time;a;b", table(USED, USED * 2) + table(USED, USED * 2)[:2], ";")
    assert "--column" in cli("inspect", path).refusal()
    facts = json.loads(cli("inspect", path, "--json", "--column", "a", "--column", "b", "--unit", "kw").out)
    assert (facts["kind"], facts["hours"], facts["energy_kwh"]) == ("meter", 72, 3 * USED.sum() / 4)
    assert "dropped 2 repeated rows" in facts["repairs"]


@pytest.mark.parametrize(
    "name, zone, columns, energy_kwh",
    [
        ("utility_title_rows", "America/Los_Angeles", (), 817.415),
        ("enel_day_per_row", "Europe/Rome", (), 269.281),
        ("home_assistant_counter", "UTC", (), 3862.022),
        ("dsmr_offsets", None, ("Electricity 1 (*", "Electricity 2 (*"), 3743.131),
        ("dsmr_offsets", None, (), 3743.131),
        ("fluvius_semicolons", "Europe/Brussels", (), 18.192),
        ("fluvius_semicolons", "Europe/Brussels", ("Afname",), 18.192),
    ],
)
def test_real_exports(real_data, name, zone, columns, energy_kwh):
    facts = describe_file(real_data / f"building/exports/{name}.csv", MeterOptions(timezone=zone, columns=columns))
    assert facts["energy_kwh"] == pytest.approx(energy_kwh, abs=1e-3)
