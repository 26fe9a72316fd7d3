import math
from datetime import date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.meters import MeterOptions, read_meter
from edgecast.firmware_bridge.meters.times.wall_clock import local_to_utc_s

ROME = ZoneInfo("Europe/Rome")
IN_ROME = MeterOptions(timezone="Europe/Rome")
SPRING, AUTUMN = datetime(2024, 3, 30, tzinfo=ROME), datetime(2024, 10, 26, tzinfo=ROME)
CHANGES = pytest.mark.parametrize("start, hours", [(SPRING, 71), (AUTUMN, 73)], ids=["spring", "autumn"])


def quarters(start, hours):
    """Local times, each quarter's kWh, and each hour's."""
    times = [datetime.fromtimestamp(start.timestamp() + 900 * n, start.tzinfo) for n in range(4 * hours)]
    used = np.random.default_rng(0).integers(1, 99, len(times)) / 4
    return times, used, used.reshape(-1, 4).sum(axis=1)


def check(meter, start, hourly):
    assert meter.load.start_s == start.timestamp()
    np.testing.assert_allclose(meter.load.values, hourly)


def serial(time):
    return (time.replace(tzinfo=None) - datetime(1899, 12, 30)) / timedelta(days=1)


MESI = {3: "marzo", 4: "aprile", 10: "ottobre"}
SPELLINGS = [
    *("%Y-%m-%dT%H:%M:%S", "%Y/%m/%d %H:%M", "%d/%m/%Y %H:%M", "%m/%d/%y %I:%M %p", "%d.%m.%y %H:%M:%S"),
    *("%d-%b-%Y %H:%M", "%B %d, %Y %I:%M:%S %p", "%a %b %d %H:%M:%S %Y", "%H:%M %d/%m/%Y", "%Y%m%d%H%M"),
    *("%Y%m%dT%H%M%S", "%Y%m%d %H:%M", "%d.%m.%Y %H.%M", "%d/%m/%Y %Hh%M", "%Y年%m月%d日 %H:%M", "%d.%m.%Y %H:%M Uhr"),
    *("%Y-%m-%d %H:%M:%S%z", "%Y-%m-%d %H:%M %Z", "%d-%b-%y %I:%M:%S %p %Z", "%a, %d %b %Y %H:%M:%S GMT%z"),
    *("%Y-%m-%d %H:%M:%S.%f", "%Y-%m-%d;%H:%M", "%m/%d/%Y;%I:%M %p", "%Y;%m;%d;%H;%M", "%Y%m%d;%H%M"),
    lambda time: time.isoformat(timespec="minutes"),
    lambda time: time.astimezone(timezone(timedelta(hours=-5))).isoformat(timespec="minutes"),
    lambda time: time.astimezone(timezone(timedelta(hours=-5))).isoformat(" "),
    lambda time: f"{time.astimezone(timezone.utc):%Y-%m-%dT%H:%M:%S.000Z}",
    lambda time: f"{time:%d.%m.%Y %H:%M} - {time + timedelta(minutes=15):%d.%m.%Y %H:%M}",
    lambda time: f"{time:%d/%m/%Y;%H:%M}-{time + timedelta(minutes=15):%H:%M}",
    lambda time: f"{time:%d.%m.%Y %H:%M}".removesuffix(" 00:00"),
    lambda time: f"{time:%d.%m.%Y}" * (time.hour == time.minute == 0) + f";{time:%H:%M}",
    lambda time: f"martedì {time.day} {MESI[time.month]} {time:%Y %H:%M}",
    lambda time: f"{time.timestamp():.0f}",
    lambda time: f"{time.timestamp() * 1000:.0f}",
    lambda time: f"{serial(time):.5f}",
    lambda time: f"{serial(time) // 1:.0f};{serial(time) % 1:.8f}",
]


@CHANGES
@pytest.mark.parametrize("spelling", SPELLINGS, ids=lambda s: s if isinstance(s, str) else s(SPRING))
def test_every_spelling_across_both_clock_changes(saved, spelling, start, hours):
    times, used, hourly = quarters(start, hours)
    stamps = [time.strftime(spelling) if isinstance(spelling, str) else spelling(time) for time in times]
    header = {0: "time", 1: "date;time", 4: "year;month;day;hour;minute"}[stamps[0].count(";")]
    check(read_meter(saved(f"{header};kWh", zip(stamps, used, strict=True), ";"), IN_ROME), start, hourly)


@CHANGES
@pytest.mark.parametrize("order", ["newest first", "by the wall clock", "every row twice", "two overlapping exports"])
def test_disorder_and_duplicates(saved, order, start, hours):
    times, used, hourly = quarters(start, hours)
    rows = [(f"{time:%F %R}", kwh) for time, kwh in zip(times, used, strict=True)]
    rows = {
        "newest first": rows[::-1],
        "by the wall clock": sorted(rows, key=lambda row: row[0]),
        "every row twice": [row for row in rows for _ in range(2)],
        "two overlapping exports": rows[:200] + rows[50:],
    }[order]
    check(read_meter(saved("time,kWh", rows), IN_ROME), start, hourly)


@CHANGES
@pytest.mark.parametrize("header, stamps", [("Interval End", None), ("time", "end"), ("time", None)])
@pytest.mark.parametrize("clock", ["of the end", "of the start"])
def test_stamps_at_the_end(saved, header, stamps, clock, start, hours):
    times, used, hourly = quarters(start, hours)
    if clock == "of the end":
        ends = [f"{datetime.fromtimestamp(time.timestamp() + 900, ROME):%F %R}" for time in times]
    else:
        ends = [f"{time + timedelta(minutes=15):%F %R}" for time in times]
    path = saved(f"{header},kWh", zip(ends, used, strict=True))
    check(read_meter(path, MeterOptions(timezone="Europe/Rome", stamps=stamps)), start, hourly)


@CHANGES
@pytest.mark.parametrize("layout", ["hours down", "hours across", "quarters across"])
def test_numbered_intervals_count_from_midnight_on_short_and_long_days(saved, layout, start, hours):
    times, used, hourly = quarters(start, hours)
    days = {}
    for time, kwh in zip(*((times, used) if "quarters" in layout else (times[::4], hourly)), strict=True):
        days.setdefault(f"{time:%d/%m/%Y}", []).append(kwh)
    if layout == "hours down":
        path = saved("Fecha,Hora,kWh", [(day, n, kwh) for day in days for n, kwh in enumerate(days[day], 1)])
    else:
        names = [f"h{n}" for n in range(1, 25)] if "hours" in layout else [f"{time:%R}" for time in times[:96]]
        path = saved(("day", *names), [(day, *values) for day, values in days.items()])
    check(read_meter(path, IN_ROME), start, hourly)


def test_a_day_a_row_with_ends_and_a_total(saved):
    used = np.random.default_rng(0).integers(1, 99, (3, 24))
    header = ("Date", *(f"{hour}:00" for hour in range(1, 25)), "Total")
    meter = read_meter(saved(header, [(f"2024-05-0{n}", *day, day.sum()) for n, day in enumerate(used, 1)]))
    check(meter, datetime(2024, 5, 1, tzinfo=timezone.utc), used.ravel())


def test_day_or_month_is_asked_only_when_the_run_of_days_does_not_say(saved):
    def rows(days):
        return [(f"0{day}/02/2024 {hour}:00", hour % 5) for day in days for hour in range(24)]

    assert (
        read_meter(saved("time,kWh", rows([3, 4]))).load.start_s == (date(2024, 2, 3) - date(1970, 1, 1)).days * 86400
    )
    with pytest.raises(EdgecastError, match="--date-order dmy or --date-order mdy"):
        read_meter(saved("time,kWh", rows([3])))
    march = read_meter(saved("time,kWh", rows([3])), MeterOptions(date_order="mdy"))
    assert march.load.start_s == datetime(2024, 3, 2, tzinfo=timezone.utc).timestamp()


def test_offsets_in_the_file_give_a_zone_that_knows_the_next_change(saved):
    times, used, hourly = quarters(SPRING, 71)
    meter = read_meter(saved("time,kWh", zip((time.isoformat() for time in times), used, strict=True)))
    check(meter, SPRING, hourly)
    assert datetime(2024, 12, 1, tzinfo=meter.timezone).utcoffset() == timedelta(hours=1)


def test_hours_follow_a_zone_with_half_an_hour_of_offset(saved):
    start = datetime(2024, 1, 1, tzinfo=ZoneInfo("Asia/Kolkata"))
    times, used, hourly = quarters(start, 24)
    path = saved("Time (UTC),kWh", zip((f"{t.astimezone(timezone.utc):%F %R}" for t in times), used, strict=True))
    check(read_meter(path, MeterOptions(timezone="Asia/Kolkata")), start, hourly)


def test_a_clock_that_disagrees_with_the_zone_is_reported(saved):
    standard_time = [(f"2024-03-31 {hour}:00", 1 + hour % 3) for hour in range(24)]
    assert "Etc/GMT-1" in " ".join(read_meter(saved("time,kWh", standard_time), IN_ROME).repairs)
    times, used, _ = quarters(AUTUMN, 73)
    meter = read_meter(saved("time,kWh", zip((f"{time:%F %R}" for time in times), used, strict=True)))
    assert "if the clock went back there, give --timezone" in " ".join(meter.repairs)


@given(
    st.sampled_from(["Europe/Rome", "America/Santiago", "Australia/Lord_Howe"]),
    st.sampled_from([89, 96, 250, 278, 299]),
)
def test_a_live_wall_clock_comes_back_as_utc(name, day):
    zone, previous_s = ZoneInfo(name), None
    for time_s in range(1_704_067_200 + day * 86400, 1_704_067_200 + (day + 3) * 86400, 900):
        wall_s = datetime.fromtimestamp(time_s, zone).replace(tzinfo=timezone.utc).timestamp()
        previous_s = local_to_utc_s(wall_s, zone, previous_s)
        assert previous_s == time_s


def test_a_skipped_time_is_no_time():
    assert math.isnan(local_to_utc_s(datetime(2024, 3, 31, 2, 30, tzinfo=timezone.utc).timestamp(), ROME, None))
