"""The advice, against cases worked out by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.edge.drone import Estimate
from edgecast.edge.drone.advice import AdviceLatch, judge
from edgecast.edge.drone.battery.pack import Usable
from edgecast.edge.drone.navigation.handling import Handling
from edgecast.edge.drone.navigation.homing.reach import Path
from edgecast.edge.drone.navigation.homing.trip import ReturnTrip
from edgecast.edge.drone.navigation.homing.way_home import WayHome
from edgecast.edge.drone.navigation.moves import Motion
from edgecast.edge.drone.navigation.wind import Wind

URGENCY = [None, "continue", "shorten", "return", "land"]


@pytest.mark.parametrize(
    ("likely_wh", "low_wh", "away_m", "wind_m_s", "route_wh", "route_lands", "expected"),
    [
        (30, 25, 350, 0, None, False, "continue"),
        (30, 25, 350, 0, 28, False, "shorten"),
        (18, 14, 350, 0, None, False, "continue"),
        (16, 12, 350, 0, None, False, "return"),  # under 10 + √(5² + 4²)
        (9, 7, 350, 0, None, False, "land"),
        (9, 7, None, 0, None, False, "continue"),
        (7, 5, None, 0, None, False, "land"),
        (16, 12, 350, 0, 12, True, "return"),
        (12, 9, 1600, 0, 8, True, "continue"),
        (7, 5, 1600, 0, 8, True, "land"),
        (30, 25, 350, 14, None, False, "return"),
        (12, 7, 350, 14, None, False, "land"),
        (900, 800, 350, 16, 8, True, "return"),
        (900, 800, None, 16, None, False, "return"),
    ],
)
def test_what_a_moment_calls_for(likely_wh, low_wh, away_m, wind_m_s, route_wh, route_lands, expected):
    """Flying costs 0.1 Wh a second. In still air, the trip from 350 m is 15 Wh, of which 5 is the reserve."""
    trip, way = ReturnTrip(Handling(), Wind(complex(wind_m_s), 15.0, 30.0), lambda air, climb: air * 0 + 360, 50), None
    if away_m:
        hovering = Path(np.array([0.0, 10_000]), np.full(2, complex(away_m)), np.array(30.0), np.array(0j))
        way = WayHome(trip, Motion(complex(away_m), 30.0), hovering, 360, None)
    outlook = Estimate(time_s=0, status="ok", route_wh=route_wh, route_wh_high=route_wh)
    assert judge(outlook, Usable(likely_wh, low_wh), way, trip, route_lands) == expected


def test_a_brief_case_changes_nothing_and_a_lasting_one_latches():
    latch = AdviceLatch()
    cases = ["continue"] * 8 + ["land"] * 4 + ["continue"] + ["return"] * 6 + ["continue"] * 9
    given_advice = [latch.update(time_s, case) for time_s, case in enumerate(cases)]
    assert given_advice == [None] * 5 + ["continue"] * 13 + ["return"] * 10


@pytest.mark.parametrize(("before", "after"), [("shorten", "continue"), ("return", "return")])
def test_a_new_route_clears_only_the_advice_to_shorten(before, after):
    latch = AdviceLatch(before)
    latch.route_changed()
    assert latch.advice == after


@given(st.lists(st.sampled_from(URGENCY[1:]), max_size=60))
def test_advice_never_falls(cases):
    latch = AdviceLatch()
    ranks = [URGENCY.index(latch.update(time_s, case)) for time_s, case in enumerate(cases)]
    assert ranks == sorted(ranks)
