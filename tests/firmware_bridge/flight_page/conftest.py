import pytest

from support.browser import Browser
from support.peers import chromium


@pytest.fixture(scope="session")
def browser():
    with chromium() as command:
        yield Browser(command)
