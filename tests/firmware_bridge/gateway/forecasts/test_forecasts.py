"""The gateway's forecasts: those of `backtest`, from a model that must earn its place and can be replaced."""

import csv
import io
import json
import math
import shutil
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from numpy.testing import assert_allclose

from edgecast.edge.building import WEATHER_VARIABLES
from edgecast.edge.bundle import SHIPPED_FOLDER, load_bundle, write_bundle
from edgecast.firmware_bridge import meters
from edgecast.firmware_bridge.calendars import make_calendar
from edgecast.firmware_bridge.gateway.inputs.posted_json import push_readings, push_weather
from edgecast.firmware_bridge.simulation.office import write_simulated_files
from support.gateway import DAY, HOUR, NOW, PUSHED, at, hourly_meter, office_kwh

WEATHER_UNITS = ("C", "hPa", "C", "m/s", "deg", "km", "W/m2")


def write_scaled_model(path, factor):
    """The shipped model's ONNX graph alone, with its forecast multiplied."""
    import onnx

    bundle = load_bundle("building")
    graph = bundle.manifest.variants("forecast", "cpu")[0]
    model = onnx.load_from_string(bundle.files[graph.file])
    output = model.graph.output[0]
    model.graph.initializer.append(onnx.numpy_helper.from_array(np.array(factor, np.float32), "test_factor"))
    model.graph.node.append(onnx.helper.make_node("Mul", [output.name, "test_factor"], ["test_output"]))
    output.name = "test_output"
    write_bundle(path, bundle.card, (graph,), {graph.file: model.SerializeToString()})


def read_files(meter, weather, zone):
    options = meters.MeterOptions(timezone=zone)
    return meters.read_meter(meter, options).load, meters.read_weather(weather, options)


def assert_matches_backtest(cli, rows, meter, weather, zone, country):
    flags = ["--weather", weather, "--timezone", zone, "--country", country, "--start", rows[0]["origin"][:10]]
    expected = list(csv.DictReader(io.StringIO(cli("backtest", meter, *flags).out)))[: len(rows)]
    assert [(row["origin"], row["time"]) for row in rows] == [(row["origin"], row["time"]) for row in expected]
    for column in ("forecast", "low", "high"):
        assert_allclose([row[column] for row in rows], [float(row[column]) for row in expected], rtol=1e-4)


def midnight_rows(gateway):
    return [row for o in gateway.update() if o.forecast.origin.hour == 0 for row in json.loads(o.json)["hours"]]


def test_a_real_offices_month_gives_the_forecasts_of_backtest(site, cli, real_data):
    folder, zone = real_data / "building" / "bdg1", "America/Phoenix"
    files = folder / "meters" / "Office_Abbey.csv.gz", folder / "weather" / "weather0.csv.gz"
    load, weather = read_files(*files, zone)
    site.now_s = at("2015-11-01", ZoneInfo(zone))
    meter = hourly_meter(backfill={"file": str(files[0])})
    site.configure(meter, timezone=zone, country="US", weather_backfill={"file": str(files[1])})
    rows = []
    with site.open() as gateway:
        for hour_s in range(site.now_s, site.now_s + 30 * DAY, HOUR):
            rows += midnight_rows(gateway)
            site.now_s += HOUR
            if math.isfinite(kwh := load.window(hour_s, 1).values.item()):
                push_readings(gateway, json.dumps({"name": "main", "value": kwh, "time": site.now_s}).encode())
            observed = zip(WEATHER_VARIABLES, weather.window(hour_s, 1).values[0].tolist(), strict=True)
            push_weather(gateway, json.dumps({"time": hour_s, **{k: v for k, v in observed if v == v}}).encode())
    assert len(rows) == 30 * 24
    assert_matches_backtest(cli, rows, *files, zone, "US")


def test_a_counter_and_weather_points_give_the_forecasts_of_backtest_across_a_clock_change(site, cli):
    start_s, hours = at("2025-10-12"), 17 * 24 + 1
    files = write_simulated_files(site.folder, start_s, hours, make_calendar("Europe/Rome", "IT"))
    load, weather = read_files(*files, "Europe/Rome")
    points = [{"name": n, "unit": u, "source": PUSHED} for n, u in zip(WEATHER_VARIABLES, WEATHER_UNITS, strict=True)]
    site.configure({"name": "main", "unit": "kWh", "source": PUSHED}, country="IT", weather=points)
    rows = []
    with site.open() as gateway:
        for hour in range(hours):
            site.now_s = start_s + hour * HOUR
            gateway.record("main", 5000 + load.values[:hour].sum())
            for name, value in zip(WEATHER_VARIABLES, weather.values[hour].tolist(), strict=True):
                gateway.record(name, value)
            rows += midnight_rows(gateway) if hour >= 13 * 24 else []
    assert len(rows) == 4 * 24
    assert_matches_backtest(cli, rows, *files, "Europe/Rome", "IT")


def test_a_late_reading_or_a_weather_forecast_renews_the_outlook_and_nothing_else_does(site):
    with site.configure(hourly_meter(), hourly_meter("other")).remember().open() as gateway:
        site.now_s += HOUR + 20
        early, _ = gateway.update()
        assert list(gateway.update()) == []
        gateway.record("main", 150, NOW + HOUR)
        (informed,) = gateway.update()
        assert informed.forecast.forecast_kwh[0] > early.forecast.forecast_kwh[0]
        hot_day = [{"time": NOW + hour * HOUR, "temperature_c": 20 + 20 * (hour > 0)} for hour in range(-200, 30)]
        push_weather(gateway, json.dumps(hot_day).encode())
        assert next(gateway.update()).forecast.total_kwh != informed.forecast.total_kwh


def test_the_baseline_answers_while_the_model_does_worse_and_a_new_model_gets_its_turn(site):
    site.now_s = start_s = at("2025-06-09")
    write_scaled_model(site.folder / "model.edgecast", 2)

    def kwh(time_s):
        return office_kwh(time_s) + 5 * (time_s >= start_s)

    with site.configure(model="model.edgecast").remember().open() as gateway:
        predicted = []
        for _ in range(3):
            list(gateway.update())
            assert gateway.outlooks["main"].method == "model"
            predicted += gateway.outlooks["main"].forecast.forecast_kwh.tolist()
            site.advance(gateway, 24, kwh)
    with site.open() as gateway:
        (outlook,) = gateway.update()
        errors = [value - kwh(start_s + hour * HOUR) for hour, value in enumerate(predicted)]
        assert (outlook.score.hours, outlook.score.last_week_rmse_kwh) == (72, 5)
        assert outlook.score.model_rmse_kwh == pytest.approx(math.hypot(*errors) / math.sqrt(72))
        assert (outlook.method, outlook.status) == ("baseline", "degraded")
        assert "worse than last week's load" in outlook.forecast.reason
        assert_allclose(outlook.forecast.forecast_kwh, [office_kwh(site.now_s + hour * HOUR) for hour in range(24)])

        site.advance(gateway, 24, lambda time_s: 3 * office_kwh(time_s))  # now the doubled model is the closer one
        site.advance(gateway, 24, lambda time_s: 5 * office_kwh(time_s))
        assert (gateway.outlooks["main"].method, gateway.outlooks["main"].score.hours) == ("model", 120)

        write_scaled_model(site.folder / "model.edgecast", 1)
        assert next(gateway.update()).score is None


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "truncated"),
        (lambda path: path.unlink(), "cannot read"),
        (lambda path: shutil.copy(SHIPPED_FOLDER / "drone.edgecast", path), "drone model"),
        (lambda path: write_scaled_model(path, math.nan), "not a number"),
    ],
    ids=["half copied", "deleted", "another task", "NaN"],
)
def test_a_bad_bundle_is_refused_and_a_good_one_picked_up(site, spoil, cause):
    path = site.folder / "model.edgecast"
    write_scaled_model(path, 1)
    with site.configure(hourly_meter(model="model.edgecast")).remember().open() as gateway:
        (first,) = gateway.update()
        spoil(path)
        assert [outlook.json for outlook in gateway.update()] == [first.json]
        assert cause in gateway.problems()[0] and "stays in use" in gateway.problems()[0]
        write_scaled_model(path, 1.5)
        assert next(gateway.update()).forecast.total_kwh == pytest.approx(1.5 * first.forecast.total_kwh)
        assert gateway.problems() == []


def test_with_no_usable_model_last_week_is_repeated(site):
    with site.configure(model="missing.edgecast").remember().open() as gateway:
        (outlook,) = gateway.update()
    assert (outlook.method, outlook.status) == ("baseline", "degraded")
    assert_allclose(outlook.forecast.forecast_kwh, [office_kwh(NOW + hour * HOUR) for hour in range(24)])


def test_a_silent_meter_goes_stale_and_recovers(site):
    with site.configure().remember().open() as gateway:
        site.now_s += 2 * DAY
        (outlook,) = gateway.update()
        assert outlook.status == "stale" and outlook.forecast.total_kwh > 0
        assert gateway.intakes["main"].problem(site.now_s) == "silent"
        site.advance(gateway, 1)
        assert gateway.outlooks["main"].status == "degraded"


def test_the_demand_warning_follows_the_top_of_the_band(site):
    def outlook(**keys):
        with site.configure(hourly_meter(**keys)).open() as gateway:
            return next(gateway.update())

    site.configure().remember()
    forecast = outlook().forecast
    top_kw = float(forecast.high_kwh.max())
    assert outlook(demand_limit_kw=top_kw + 0.001).demand_warning is None
    warning = outlook(demand_limit_kw=top_kw - 0.001).demand_warning
    assert "may cross" in warning and f"{forecast.times[forecast.high_kwh.argmax()]:%a %H:%M}" in warning
    assert "is forecast to cross" in outlook(demand_limit_kw=forecast.peak_kwh - 1).demand_warning


def test_the_backend_flag_reaches_the_model(site, cli):
    assert "tensorrt" in cli("gateway", "--check", site.configure().path, "--backend", "tensorrt").out.lower()
