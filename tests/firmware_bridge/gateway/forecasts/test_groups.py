"""A network bundle that serves a group of meters."""

from datetime import datetime, timezone

import msgspec
import numpy as np
import pytest
from numpy.testing import assert_allclose

from edgecast.edge.bundle import load_bundle, write_bundle
from edgecast.edge.network.forecaster import NetworkForecaster
from edgecast.edge.network.series import NetworkSeries
from edgecast.export.pipeline import export_run
from edgecast.firmware_bridge.calendars import make_calendar
from support.gateway import HOUR, NOW, forecast_of, hourly_meter
from support.network_data import QUICK_CONFIG, STATIONS, network_load
from support.runs import tiny_run

HOURS = 200


@pytest.fixture(scope="module")
def bundle_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("group") / "campus.edgecast"
    export_run(tiny_run("network"), path)
    return path


def campus(site, path, load, kwh_per_unit=1, **keys):
    """The first meter's name differs from its station's."""
    meters = [hourly_meter(name, group="campus") for name in STATIONS]
    meters[0] |= {"name": "library", "station": STATIONS[0]}
    with site.configure(*meters, group=[{"name": "campus", "model": str(path), **keys}]).open() as gateway:
        for (hour, station), value in np.ndenumerate(load):
            if value == value:
                gateway.record(meters[station]["name"], kwh_per_unit * value, NOW - (len(load) - hour - 1) * HOUR)
    return site


def expected(path, load):
    forecaster = NetworkForecaster(load_bundle(path))
    series = NetworkSeries(STATIONS, forecaster.layout.targets, NOW - len(load) * HOUR, load[:, :, None])
    return forecaster.forecast(series, NOW, make_calendar(forecaster.layout.timezone))


@pytest.mark.parametrize(("unit", "kwh_per_unit"), [("kWh", 1), ("MW", 1000)])
def test_each_meter_is_served_its_stations_forecast_and_interval(site, bundle_path, unit, kwh_per_unit):
    load = network_load()[:HOURS]
    load[-6:, STATIONS.index("east")] = np.nan
    wanted = expected(bundle_path, load)
    with campus(site, bundle_path, load, kwh_per_unit, unit=unit).serving() as client:
        for station, name in enumerate(wanted.stations):
            served = forecast_of(client, "library" if name == STATIONS[0] else name)
            assert served["status"] == ("degraded" if name == "east" else "ok")
            for column in ("forecast", "low", "high"):
                values = kwh_per_unit * getattr(wanted, column)[:, station, 0]
                assert_allclose([hour[column] for hour in served["hours"]], values, rtol=1e-5, atol=1e-5)


def test_one_meters_reading_renews_the_whole_group(site, bundle_path):
    with campus(site, bundle_path, network_load()[:HOURS]).open() as gateway:
        site.now_s += HOUR
        list(gateway.update())
        gateway.record("east", 1, site.now_s)
        assert len(list(gateway.update())) == len(STATIONS)


def test_past_the_end_of_a_daily_models_day_each_meter_is_forecast_alone(site, bundle_path):
    bundle, daily, load = load_bundle(bundle_path), site.folder / "daily.edgecast", network_load()[:HOURS]
    card = msgspec.structs.replace(bundle.card, layout={**bundle.card.layout, "schedule": "daily"})
    write_bundle(daily, card, bundle.manifest.graphs, bundle.files)
    with campus(site, daily, load).open() as gateway:
        joint = next(gateway.update()).forecast
    with site.configure(hourly_meter("library")).open() as gateway:
        alone = next(gateway.update()).forecast
    passed = NOW // HOUR % 24
    assert_allclose(joint.high_kwh, [*expected(daily, load).high[passed:, 0, 0], *alone.high_kwh[-passed:]])


def test_signals_come_from_other_meters_and_from_the_weather(site, cli):
    load, stations = network_load()[:, :2], STATIONS[:2]
    temperature_c = np.repeat(15 + 5 * np.sin(np.arange(len(load))[:, None] / 9), 2, axis=1)
    variables, values = ("load", "solar", "temperature_c"), np.stack([load, load[::-1] / 3, temperature_c], 2)
    start_s = NOW - len(load) * HOUR
    rows = [
        f"{datetime.fromtimestamp(start_s + hour * HOUR, timezone.utc)},{stations[station]},"
        + ",".join(map(str, values[hour, station]))
        for hour, station in np.ndindex(load.shape)
    ]
    (site.folder / "long.csv").write_text("\n".join([f"time,station,{','.join(variables)}", *rows]))
    (site.folder / "quick.toml").write_text(QUICK_CONFIG + 'signals = ["solar", "temperature_c"]')
    assert cli("train", "network", "long.csv", "--config", "quick.toml", "-o", "run").code == 0
    assert cli("export", "run", "-o", "campus.edgecast").code == 0

    places = {f"{station} {variable}": (station, variable) for station in stations for variable in variables[:2]}
    meters = (hourly_meter(name, group="campus", station=s, variable=v) for name, (s, v) in places.items())
    with site.configure(*meters, group=[{"name": "campus", "model": "campus.edgecast"}]).open() as gateway:
        for name, series in zip(places, values[:, :, :2].reshape(len(load), -1).T, strict=True):
            gateway.history.write("measured", name, start_s, series)
        gateway.history.write("measured", "temperature_c", start_s, temperature_c[:, 0])
        outlooks = {outlook.name: outlook for outlook in gateway.update()}
    series = NetworkSeries(stations, variables, start_s, values)
    wanted = NetworkForecaster(load_bundle("campus.edgecast")).forecast(series, NOW, make_calendar())
    assert_allclose(outlooks["east load"].forecast.forecast_kwh, wanted.forecast[:, wanted.stations.index("east"), 0])
    assert {outlook.status for outlook in outlooks.values()} == {"ok"}


def test_a_station_that_the_model_lacks_is_named_and_the_meter_is_forecast_alone(site, bundle_path, cli):
    site.configure(hourly_meter(group="campus"), group=[{"name": "campus", "model": str(bundle_path)}]).remember()
    checked = cli("gateway", "--check", site.path)
    assert checked.code == 1 and "it has no station 'main' (north, east" in checked.out
    with site.open() as gateway:
        (outlook,) = gateway.update()
    assert (outlook.status, outlook.method) == ("degraded", "model") and "alone" in outlook.forecast.reason
