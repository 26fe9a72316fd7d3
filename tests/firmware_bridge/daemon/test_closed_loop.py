"""The simulated pilot obeys the daemon, and must get home. The physics is our own, so this is no claim of accuracy."""

import random
from dataclasses import replace

import pytest

from edgecast.firmware_bridge.daemon.config import DaemonConfig
from edgecast.firmware_bridge.simulation.guided import SETUP, Conditions, GuidedFlight
from edgecast.firmware_bridge.simulation.multirotor import Airframe
from support.mavlink_rig import Rig


def flown_out(wind_m_s, off_downwind_deg, seed, **setup):
    """With no flags: all that the daemon knows, the vehicle told it."""
    from_deg = random.Random(seed).uniform(0, 360)
    conditions = Conditions(
        wind_m_s=wind_m_s,
        wind_from_deg=from_deg,
        airframe=Airframe(battery_wh=30),
        setup=replace(SETUP, **setup),
        seed=seed,
    )
    flight = GuidedFlight.straight_out(from_deg + 180 + off_downwind_deg, conditions)
    return Rig(("px4", "ardupilot")[seed % 2], flight=flight, obeys=True, config=DaemonConfig())


@pytest.mark.parametrize(
    ("seed", "wind_m_s", "off_downwind_deg", "setup"),
    [
        (0, 0, 0, {}),
        (1, 4, 0, {"return_altitude_m": 90.0}),
        (2, 7, 0, {}),
        (3, 9, 0, {}),
        (4, 8, 45, {}),
        (5, 8, 90, {}),
        (6, 7, 180, {}),
        (7, 5, -20, {"lean_limit_deg": 18.0}),
    ],
)
def test_it_gets_home_without_wasting_the_pack(seed, wind_m_s, off_downwind_deg, setup):
    rig = flown_out(wind_m_s, off_downwind_deg, seed, **setup)
    rig.run(1000)
    assert rig.flight.from_home_m < 3 and 0.08 < rig.flight.pack.charge < 0.6
    turned_s = next(time_s for time_s, text in rig.sent if "turn home now" in getattr(text, "text", ""))
    assert not [text for text in rig.sent_of("STATUSTEXT", since_s=turned_s + 10) if "turn home" in text.text]


def test_a_wind_that_it_cannot_beat_is_an_alarm_on_a_full_pack():
    rig = flown_out(12, 0, seed=1, lean_limit_deg=18.0)
    rig.run(70)
    assert "edgecast: no way home against this wind" in [text.text for text in rig.sent_of("STATUSTEXT")]
    assert rig.flight.mode == "return" and rig.flight.pack.charge > 0.75
