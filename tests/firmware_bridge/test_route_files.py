import contextlib
import gzip
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgecast.edge import EdgecastError
from edgecast.edge.drone.navigation.mission import Home
from edgecast.firmware_bridge.route_files import read_route

TIMED = "time_s,latitude,longitude,altitude_m\n0,47.5,8.5,0\n12.5,47.5,8.5,30\n60,47.501,8.5,30.5\n"
WAYPOINTS = (
    "QGC WPL 110\n"
    "0\t1\t0\t16\t0\t0\t0\t0\t47.5\t8.5\t488.5\t1\n"
    "1\t0\t3\t22\t0\t0\t0\t0\t0\t0\t30.0\t1\n"
    "2\t0\t3\t16\t7.5\t0\t0\t0\t47.501\t8.5\t40.0\t1\n"
)


def simple(jump_id, command, *params):
    return {"type": "SimpleItem", "doJumpId": jump_id, "command": command, "frame": 3, "params": list(params)}


def plan_text(*items, **top):
    mission = {"items": items, "plannedHomePosition": [47.5, 8.5, 488.5], "hoverSpeed": 7, "cruiseSpeed": 15}
    return json.dumps({"fileType": "Plan", "version": 1, "mission": mission} | top)


TAKEOFF = simple(1, 22, 0, 0, 0, None, 47.5, 8.5, 30)


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        path = tmp_path / "route.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_route(path)

    return read_content


@pytest.mark.parametrize(
    "content",
    [
        TIMED,
        TIMED.encode("utf-16"),
        gzip.compress(TIMED.encode()),
        TIMED.replace(",", ";").replace(".", ",").replace("\n", "\r\n"),
        "Survey of the north field\n\n" + TIMED.replace("time_s", "Time (s)"),
        "altitude_m,note,longitude,latitude,time_s\n0,a,8.5,47.5,0\n30,b,8.5,47.5,12.5\n30.5,c,8.5,47.501,60\n",
    ],
    ids=["plain", "utf-16", "gzip", "decimal commas", "title", "reordered"],
)
def test_timed_waypoints(read, content):
    route = read(content)
    assert route.time_s.tolist() == [0, 12.5, 60]
    assert route.position_m(np.array([60.0]))[:, 0] == pytest.approx([0, 111.2, 30.5], abs=0.01)


@pytest.mark.parametrize(
    "content",
    [
        WAYPOINTS,
        WAYPOINTS.replace("\n", "\r\n").encode("utf-8-sig"),
        WAYPOINTS.replace(".", ","),
        WAYPOINTS.replace("\t", ","),
        WAYPOINTS.replace("\t", " ").replace("\n2", "\n\n# the far corner\n2"),
    ],
    ids=["plain", "windows", "decimal commas", "commas", "spaces and comments"],
)
def test_waypoints_keep_home_apart(read, content):
    mission = read(content)
    assert mission.planned_home == Home(47.5, 8.5, 488.5)
    assert [(i.seq, i.command, i.params[0], i.latitude, i.altitude_m) for i in mission.items] == [
        (1, 22, 0, 0, 30),
        (2, 16, 7.5, 47.501, 40),
    ]


def test_version_120_has_no_home(read):
    mission = read(WAYPOINTS.replace("110", "120"))
    assert mission.planned_home is None and len(mission.items) == 3


def test_a_plan_has_its_surveys_spelled_out_and_its_jumps_renumbered(read):
    transects = [simple(10, 16, 0, 0, 0, None, 47.501, 8.5, 40), simple(11, 16, 0, 0, 0, None, 47.502, 8.5, 40)]
    survey = {"type": "ComplexItem", "complexItemType": "survey", "TransectStyleComplexItem": {"Items": transects}}
    mission = read(plan_text(TAKEOFF, survey, simple(12, 177, 10, 1, 0, 0, 0, 0, 0)))
    assert [(i.seq, i.command, i.latitude) for i in mission.items] == [
        (1, 22, 47.5),
        (2, 16, 47.501),
        (3, 16, 47.502),
        (4, 177, 0),
    ]
    assert (mission.items[3].params[0], mission.speed_m_s, mission.planned_home) == (2, 7, Home(47.5, 8.5, 488.5))


def test_an_old_plan_keeps_the_position_in_its_own_key(read):
    (item,) = read(plan_text(simple(1, 16, 0, 0, 0, 0) | {"coordinate": [47.6, 8.6, 25]})).items
    assert (item.latitude, item.longitude, item.altitude_m) == (47.6, 8.6, 25)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        (TIMED.replace("altitude_m", "altitude_ft"), 'no column "altitude_m"'),
        (TIMED.replace("12.5", "soon"), "line 3: time_s is 'soon'"),
        (TIMED.replace("60,", "10,"), "waypoint 3 is not later"),
        (TIMED.replace("47.501", "147.501"), "waypoint 3 has a latitude or longitude out of range"),
        (WAYPOINTS[:-12], "line 4 is not the 12 numbers"),
        (WAYPOINTS.replace("47.501", "475010000"), "item 2 has a latitude or longitude out of range"),
        ("QGC WPL 110\n", "no waypoint"),
        (plan_text(TAKEOFF)[:-20], "not a QGroundControl plan"),
        (plan_text(TAKEOFF, version=2), "version 2 is newer"),
        (plan_text(simple(1, 16, 0, 0)), "item 1 has 2 params"),
        (plan_text(TAKEOFF, {"type": "ComplexItem", "complexItemType": "StructureScan"}), "StructureScan"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_bad_route_is_named_with_its_cause(read, content, message):
    with pytest.raises(EdgecastError, match=rf"route\.txt.*{message}"):
        read(content)


@given(
    st.sampled_from([TIMED, WAYPOINTS, plan_text(TAKEOFF, simple(2, 177, 1, 2, 0, 0, 0, 0, 0))]),
    st.floats(0, 1),
    st.integers(0, 6),
    st.text(max_size=4) | st.sampled_from(["nan", "inf", "1e400", "null", "-", "\n"]),
)
def test_a_damaged_route_is_read_or_refused_and_never_crashes(tmp_path_factory, text, share, cut, inserted):
    path, at = tmp_path_factory.getbasetemp() / "damaged-route", int(share * len(text))
    path.write_bytes((text[:at] + inserted + text[at + cut :]).encode())
    with contextlib.suppress(EdgecastError):
        route = read_route(path)
        assert len(route.time_s) >= 2 if hasattr(route, "time_s") else route.items
