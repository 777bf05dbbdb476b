import pytest

from tests.ingest.office import Office
from tests.ingest.quick_checks import quick_checks  # noqa: F401


@pytest.fixture
def office(tmp_path):
    return Office(tmp_path)
