"""A program written against a release keeps working: all that tests/released lists is still on offer.

Never edit those lists. At a release, add a folder: EDGECAST_RECORD_RELEASE=NAME pytest tests/test_released.py
"""

import os
from pathlib import Path

import pytest

from support import offer_code, offer_outputs

RELEASES = Path(__file__).parent / "released"
SUBJECTS = {
    "commands": lambda cli, folder: offer_code.commands(),
    "python": lambda cli, folder: offer_code.python_names(),
    "config": lambda cli, folder: offer_code.config_keys(),
    "outputs": lambda cli, folder: offer_outputs.command_outputs(cli),
    "mavlink": lambda cli, folder: offer_outputs.mavlink_values(),
    "gateway": lambda cli, folder: offer_outputs.gateway_outputs(folder),
}
REQUIRES = " requires "


def broken_promises(released, offered):
    """What has gone, and what a released command, function or table newly requires."""
    gone = {fact for fact in released - offered if REQUIRES not in fact}
    return sorted(gone | {fact for fact in offered - released if fact.partition(REQUIRES)[0] in released})


@pytest.mark.parametrize("subject", SUBJECTS)
def test_all_that_was_released_is_still_there(subject, cli, tmp_path):
    offered = set(SUBJECTS[subject](cli, tmp_path))
    if name := os.environ.get("EDGECAST_RECORD_RELEASE"):
        (RELEASES / name).mkdir(exist_ok=True)
        with (RELEASES / name / f"{subject}.txt").open("x") as record:
            record.writelines(f"{fact}\n" for fact in sorted(offered))
    records = list(RELEASES.glob(f"*/{subject}.txt"))
    assert records
    for record in records:
        assert not broken_promises(set(record.read_text().splitlines()), offered), record.parent.name


@pytest.mark.parametrize(
    ("offered", "broken"),
    [
        ({"f", "f(a)", "f(b)", "g", "g requires c"}, []),
        ({"f", "f requires a"}, ["f(a)"]),
        ({"f", "f(a)", "f(b)", "f requires b"}, ["f requires b"]),
    ],
)
def test_additions_pass_but_removals_and_new_demands_fail(offered, broken):
    assert broken_promises({"f", "f(a)", "f requires a"}, offered) == broken
