import shutil

import pytest

from tests.report.studies import write_front


@pytest.fixture(scope="session")
def solved_front(tmp_path_factory):
    return write_front(tmp_path_factory.mktemp("front"), "--cut=50")


@pytest.fixture
def front(solved_front, tmp_path):
    """The folder of a real front of three points, to change at will."""
    return shutil.copytree(solved_front, tmp_path / "front")
