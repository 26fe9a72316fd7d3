from datetime import date

import numpy as np
import pytest

from edgecast.edge.building.calendar import CALENDAR_FEATURES
from edgecast.edge.errors import EdgecastError
from edgecast.firmware_bridge.calendars import make_calendar
from edgecast.firmware_bridge.simulation.office import simulate_building


def marks(calendar, day):
    noon = calendar.features(calendar.midnight_s(day), 24)[12]
    return {name for name, value in zip(CALENDAR_FEATURES[2:], noon[2:], strict=True) if value}


@pytest.mark.parametrize(
    ("country", "day", "expected"),
    [
        ("US", date(2025, 11, 27), {"thursday", "holiday"}),
        ("us", date(2025, 11, 28), {"friday", "after_holiday"}),
        ("US", date(2025, 10, 13), {"monday"}),
        ("GB", date(2025, 8, 25), {"monday", "holiday"}),
        ("DE-BY", date(2025, 1, 6), {"monday", "holiday"}),
        ("DE", date(2025, 1, 6), {"monday"}),
        (None, date(2025, 12, 25), {"thursday", "year_end"}),
    ],
)
def test_days_are_marked(country, day, expected):
    assert marks(make_calendar("Pacific/Auckland", country), day) == expected


def test_a_closure_is_a_sunday():
    calendar = make_calendar(closed=["2025-08-11..2025-08-12", "2025-08-14"])
    assert [marks(calendar, date(2025, 8, day)) for day in (12, 13, 14)] == [{"sunday"}, {"wednesday"}, {"sunday"}]


@pytest.mark.parametrize("zone", ["America/Santiago", "Europe/London", "Asia/Kolkata"])
def test_clock_hours_agree_with_the_zone_all_year(zone):
    calendar = make_calendar(zone)
    for start_s in calendar.midnights_s(1_735_700_000, 1_767_300_000)[::9].tolist():
        expected = [calendar.local_time(start_s + 3600 * hour).hour for hour in range(362)]
        assert (calendar.clock_hours(start_s, 362) % 24).tolist() == expected


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"zone": "Rome"}, "not a time zone"),
        ({"country": "Atlantis"}, "no holidays"),
        ({"country": "US-ZZ"}, "no holidays"),
        ({"closed": ["24/12/2025"]}, "not a closure"),
        ({"closed": ["2025-12-24..2025-01-02"]}, "must end after"),
    ],
)
def test_what_cannot_be_read_is_refused(arguments, message):
    with pytest.raises(EdgecastError, match=message):
        make_calendar(**arguments)


def test_a_simulated_hour_does_not_depend_on_the_span():
    calendar = make_calendar("Europe/Rome")
    long, short = simulate_building(3600 * 480_000, 100, calendar), simulate_building(3600 * 480_090, 10, calendar)
    for whole, part in zip(long, short, strict=True):
        np.testing.assert_array_equal(whole.values[90:], part.values)
