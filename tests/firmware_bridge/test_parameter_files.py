import math

import pytest

from edgecast.edge import EdgecastError
from edgecast.firmware_bridge.parameter_files import MAX_PARAMETER_BYTES, read_parameters

VALUES = {"WPNAV_SPEED": 800, "RTL_CONE_SLOPE": 0.5, "RTL_ALT": 4000}
QGC_HEAD = "# Onboard parameters for Vehicle 1\n#\n# Vehicle-Id Component-Id Name Value Type\n"


def lines(template, decimal="."):
    return "".join(template.format(name, str(value).replace(".", decimal)) for name, value in VALUES.items())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "#NOTE: a frame\r\n" + lines("{},{}\r\n"),
        lines("{:16} {}  # why\n"),
        lines("{}={}\n"),
        lines("{};{};\n", ","),
        lines('"{}","{}"\r', ","),
        QGC_HEAD + lines("1\t1\t{}\t{}\t9\n"),
        QGC_HEAD + lines("1,1,{},{},9\n"),
        QGC_HEAD + lines("1;1;{};{};9\n", ","),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, text, encoding):
    (tmp_path / "saved").write_bytes(text.encode(encoding))
    parameters = read_parameters(tmp_path / "saved")
    assert (parameters.autopilot, parameters.values) == ("ardupilot", VALUES)


def test_px4_is_told_by_its_names_and_a_bad_value_stays_bad(tmp_path):
    (tmp_path / "saved").write_text("1\t1\tMPC_XY_CRUISE\t8.000000000000000000\t9\n1\t1\tRTL_RETURN_ALT\t6O\t9\n")
    parameters = read_parameters(tmp_path / "saved")
    assert (parameters.autopilot, parameters.values["MPC_XY_CRUISE"]) == ("px4", 8)
    assert math.isnan(parameters.values["RTL_RETURN_ALT"])


@pytest.mark.parametrize(
    ("text", "message"),
    [("time_s,voltage_v\n0,16\n", "has no parameters"), ("#\n" * MAX_PARAMETER_BYTES, "larger than")],
    ids=["a log", "too large"],
)
def test_another_kind_of_file_is_refused(tmp_path, text, message):
    (tmp_path / "saved").write_text(text)
    with pytest.raises(EdgecastError, match=message):
        read_parameters(tmp_path / "saved")
