import pytest

from edgecast.edge.drone.power.resampling import Step
from edgecast.edge.drone.power.takeoff import TakeoffDetector


def still(power_w, up_m_s=0.0, height_m=0.0):
    return power_w, 0.0, 0.0, up_m_s, height_m


@pytest.mark.parametrize(
    ("steps", "airborne"),
    [
        ([still(5), still(90), still(90), still(400, 1.5), still(400, 0, 2)], "...AA"),
        ([still(400, 0, 20), still(150, -4, 16), still(20), still(20), still(90)], "AAA.."),
        ([still(480), still(480)], "AA"),
        ([(5,), (200,), (200,), (5,), (5,)], ".AAA."),
        ([still(5), still(5, 2, 30)], ".."),
    ],
    ids=["idling motors", "fast descent, then landing", "joining a hover", "power alone", "carried uphill"],
)
def test_flight_is_told_from_ground_time(steps, airborne):
    detector, seen = TakeoffDetector(), ""
    for second, values in enumerate(steps, 1):
        detector.update(Step(second, *values), None)
        seen += "A" if detector.airborne else "."
    assert seen == airborne


def test_the_autopilot_is_believed():
    detector = TakeoffDetector()
    detector.update(Step(1, *still(400, 2, 10)), False)
    assert not detector.airborne


def test_the_autopilot_is_not_believed_once_the_motors_have_stopped():
    detector, seen = TakeoffDetector(), ""
    for second, power_w in enumerate([400, 30, 400, 2, 2, 2, 400], 1):
        detector.update(Step(second, *still(power_w)), True)
        seen += "A" if detector.airborne else "."
    assert seen == "AAAA..A"
