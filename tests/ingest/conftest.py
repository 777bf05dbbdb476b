import pytest

from tests.ingest.office import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)
