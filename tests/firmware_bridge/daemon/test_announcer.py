"""What the pilot hears. QGroundControl speaks severity 5 and under, and Mission Planner's HUD shows 4 and under."""

from dataclasses import replace

import pytest

from edgecast.edge.drone import Estimate
from edgecast.firmware_bridge.daemon.announcer import Announcer

CRUISING = Estimate(time_s=0, time_left_s=432, turn_home_in_s=220, advice="continue", status="ok")
NO_WAY = {"advice": "return", "status": "degraded", "reason": "no way home: 12 m/s of wind"}


def heard(estimates):
    """One estimate a second."""
    announcer, texts = Announcer(), []
    for now_s, estimate in enumerate(estimates):
        if text := announcer.due(estimate, now_s):
            announcer.said(text, now_s)
            texts.append((now_s, text.message().severity, text.message().text.removeprefix("edgecast: ")))
    return texts


@pytest.mark.parametrize(
    ("changes", "severity", "words"),
    [
        ({}, 6, "7:12 left, turn in 3:40"),
        ({"turn_home_in_s": 58}, 4, "turn home in 60 seconds"),
        ({"advice": "shorten", "status": "warming_up"}, 4, "route too long for battery (warming)"),
        ({"status": "degraded", "reason": "thin headway: 9 m/s of wind"}, 4, "strong wind on the way home"),
        ({"status": "stale"}, 4, "no battery telemetry"),
        ({"advice": "return"}, 2, "turn home now"),
        (NO_WAY, 2, "no way home against this wind"),
        ({"advice": "return", "return_phase": "cruise"}, 6, "7:12 left, returning"),
        ({"advice": "land", "return_phase": "cruise"}, 2, "land now"),
        ({"advice": "land", "return_phase": "descent"}, 6, "7:12 left, landing"),
    ],
)
def test_words_and_severity(changes, severity, words):
    assert heard([replace(CRUISING, **changes)]) == [(0, severity, words)]


def test_an_alarm_comes_at_once_then_again_and_then_every_half_minute():
    texts = heard([CRUISING] * 3 + [replace(CRUISING, advice="return")] * 70)
    assert [now_s for now_s, *_ in texts] == [0, 3, 8, 38, 68]


def test_a_warning_that_comes_and_goes_is_not_repeated_each_time():
    texts = heard([replace(CRUISING, turn_home_in_s=59), CRUISING] * 14)
    assert [words for *_, words in texts] == ["turn home in 60 seconds"]
