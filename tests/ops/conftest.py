import pytest

from tests.ops.samples import make_workspace


@pytest.fixture
def s3(monkeypatch):
    from tests.ops.s3 import S3Server

    server = S3Server()
    monkeypatch.delenv("AWS_PROFILE", raising=False)
    for name, value in server.variables.items():
        monkeypatch.setenv(name, value)
    yield server
    server.stop()


@pytest.fixture(params=["folder", "s3"])
def store(request, tmp_path):
    url = request.getfixturevalue("s3").new_url() if request.param == "s3" else None
    return make_workspace(tmp_path / "Bob's [fleet] k=v", url).store


@pytest.fixture(scope="session")
def carrier():
    from dva_pipeline.demo import Profile, generate_carrier

    return generate_carrier(Profile(seed=3, regions=6, trucks=12, history_days=42, future_days=7))


@pytest.fixture(scope="session")
def ingested(carrier, tmp_path_factory):
    """A workspace whose history ends on 2026-09-14. Tests take copies."""
    from dva_pipeline.ingest import ingest_files

    workspace = make_workspace(tmp_path_factory.mktemp("ingested"))
    carrier.write_files(workspace.inbox)
    ingest_files(workspace)
    return workspace


@pytest.fixture
def workspace(ingested, tmp_path):
    return make_workspace(tmp_path / "fleet", like=ingested)
