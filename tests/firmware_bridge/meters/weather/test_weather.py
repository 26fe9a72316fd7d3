import math
from datetime import datetime, timezone

import numpy as np
import pytest

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.meters import MeterOptions, describe_file, read_weather

METRIC = [20, 1015.9, 10, 4.4704, 270, 16.093]
MAY_FIRST_S = datetime(2024, 5, 1, tzinfo=timezone.utc).timestamp()


def steady(*cells):
    return [(f"2024-05-01 {hour:02}:53", *cells) for hour in range(6)]


@pytest.mark.parametrize(
    "header, cells",
    [
        ("temperature_c,pressure_hpa,dew_point_c,wind_speed_m_s,wind_direction_deg,visibility_km", METRIC),
        (
            "TemperatureF,Sea Level PressureIn,Dew PointF,Wind SpeedMPH,Wind Direction,VisibilityMPH",
            [68, 30, 50, 10, "West", 10],
        ),
        (
            "TEMPERATUREC,PRESSUREHPA,DEW POINTC,WIND SPEEDKM/H,WINDDIRDEGREES,VISIBILITYKM",
            [20, 1015.9, 10, 16.093, 270, 16.093],
        ),
        ("tmpf,mslp,dwpf,sknt,drct,vsby", [68, 1015.9, 50, 8.69, 270, 10]),
        ("temp,pressure,dew_point,wind_speed,wind_deg,visibility", [293.15, 101590, 283.15, 4.4704, 270, 16093]),
        (
            "Temperature,Pressure,Dew Point,Wind Speed,Wind Dir,Visibility",
            ["68 °F", "30 in", "50 °F", "10 mph", "W", 10],
        ),
        (
            "HourlyDryBulbTemperature,HourlySeaLevelPressure,HourlyDewPointTemperature,HourlyWindSpeed,HourlyWindDirection,"
            "HourlyVisibility,HourlyWetBulbTemperature,HourlyWindGustSpeed",
            [68, 30, 50, 10, 270, 10, 58, 25],
        ),
    ],
)
def test_common_headers_and_units(saved, header, cells):
    weather = read_weather(saved(f"time,{header}", steady(*cells)))
    assert weather.start_s == MAY_FIRST_S
    np.testing.assert_allclose(weather.values, [[*METRIC, math.nan]] * 6, rtol=1e-4)


@pytest.mark.parametrize(
    "header, cells",
    [
        ("irradiance_w_m2", [500]),
        ("direct_radiation (W/m²),shortwave_radiation (W/m²),diffuse_radiation (W/m²)", [400, 500, 100]),
        ("DNI,GHI", [800, 500]),
        ("Solar Radiation (kW/m2)", [0.5]),
        ("Globalstrahlung (J/cm²)", [180]),
        ("Global radiation MJ/m2", [1.8]),
    ],
)
def test_irradiance_is_the_global_one_in_watts(saved, header, cells):
    weather = read_weather(saved(f"time,temp_c,{header}", steady(20, *cells)))
    np.testing.assert_allclose(weather.values[:, 6], 500)


def test_an_hour_is_the_mean_of_its_own_reports(saved):
    rows = [("00:10", 10, "Calm", 350), ("00:50", 12, 4, 10), ("01:00", -9999, 3, 999), ("03:20", 5, "-", 90)]
    path = saved("time,temp (°C),wind speed (m/s),wind direction", [(f"2024-05-01 {at}", *rest) for at, *rest in rows])
    nan = math.nan
    np.testing.assert_allclose(
        read_weather(path).values[:, [0, 3, 4]], [[11, 2, 0], [nan, 3, nan], [nan] * 3, [5, nan, 90]]
    )
    facts = describe_file(path)
    assert (facts["kind"], facts["variables"]["temperature_c"]["max"], facts["missing_hours"]) == ("weather", 11, 1)


def test_an_offset_in_the_title_rows_and_the_height_of_an_instrument(saved):
    header = "latitude,longitude,elevation,utc_offset_seconds,timezone\n52.5,13.4,38.0,0,GMT\n\n"
    path = saved(header + "time,temperature_2m (°C),wind_speed_10m (km/h),visibility (m)", steady(7, 36, 150))
    weather = read_weather(path, MeterOptions(timezone="Europe/Berlin"))
    assert weather.start_s == MAY_FIRST_S
    np.testing.assert_allclose(weather.values[0, [0, 3, 5]], [7, 10, 0.15])


def test_doubts_name_their_flags(saved):
    with pytest.raises(EdgecastError, match="--weather-units"):
        read_weather(saved("time,temp", steady(32)))
    assert read_weather(saved("time,temp", steady(32)), MeterOptions(weather_units="imperial")).values[0, 0] == 0
    with pytest.raises(EdgecastError, match="--weather-column"):
        read_weather(saved("time,AI 3", steady(32)))
    named = MeterOptions(weather_columns=("temperature=AI 3:F",))
    assert read_weather(saved("time,AI 3", steady(32)), named).values[0, 0] == 0
    with pytest.raises(EdgecastError, match="mixes the stations"):
        read_weather(saved("time,station,temp_c", steady("LHR", 3) + steady("LGW", 4)))


def test_the_meters_flags_apply_only_where_the_weather_file_is_in_doubt(saved):
    meters = MeterOptions(columns=("main",), unit="kW", date_order="dmy", decimal="comma")
    for days in ([1], [1, 2]):
        rows = [
            (f"{'01/05' if len(days) == 1 else f'05/0{day}'}/2024 {h}:00", 1.234) for day in days for h in range(24)
        ]
        weather = read_weather(saved("time,temp_c", rows), meters)
        assert (weather.start_s, weather.values[0, 0]) == (MAY_FIRST_S, 1.234)
