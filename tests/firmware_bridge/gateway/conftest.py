import pytest

from support.gateway import Site


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path)
