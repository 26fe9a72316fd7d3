"""The alarm for load that stays outside its band."""

import json

import pytest

from support.gateway import HOUR, at, office_kwh

EVENING = at("2025-06-11 19:00")


def left_on(extra_kw, hours):
    return lambda start_s: office_kwh(start_s) + extra_kw * (EVENING <= start_s < EVENING + hours * HOUR)


@pytest.fixture
def office(site):
    site.now_s = at("2025-06-11 12:00")
    with site.configure().remember(days=28).open() as gateway:
        list(gateway.update())
        site.advance(gateway, 7)
    return site


def test_plant_left_on_overnight_is_reported_with_its_excess_even_across_restarts(office):
    for _ in range(3):
        with office.open() as gateway:
            office.advance(gateway, 4, left_on(30, 12))
    with office.open() as gateway:
        (outlook,) = gateway.update()
        alarm = json.loads(outlook.json)["alarm"]
        assert (alarm["since"], alarm["hours"]) == ("2025-06-11T19:00:00+02:00", 12)
        assert alarm["excess_kwh"] == pytest.approx(12 * 30, rel=0.1)
        assert outlook.controller_values()[36:39] == pytest.approx([1, alarm["excess_kwh"], 12])
        office.advance(gateway, 6)
        assert gateway.outlooks["main"].alarm is None


@pytest.mark.parametrize(("extra_kw", "hours"), [(0, 0), (60, 2), (1, 12)], ids=["usual", "brief", "slight"])
def test_an_ordinary_night_raises_none(office, extra_kw, hours):
    with office.open() as gateway:
        for _ in range(24):
            office.advance(gateway, 1, left_on(extra_kw, hours))
            assert gateway.outlooks["main"].alarm is None


def test_plant_that_stays_off_is_reported(office):
    with office.open() as gateway:
        office.advance(gateway, 22, lambda start_s: min(office_kwh(start_s), 20 + start_s // HOUR % 3))
        outlook = gateway.outlooks["main"]
    assert outlook.alarm.excess_kwh < -300 and "below its band" in outlook.alarm_notice.text


def test_a_meter_with_under_a_week_of_history_raises_none(site):
    site.now_s = at("2025-06-11 12:00")
    with site.configure().remember(days=3).open() as gateway:
        site.advance(gateway, 19, left_on(30, 12))
        assert gateway.outlooks["main"].alarm is None
