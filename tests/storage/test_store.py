import pytest

from dva_pipeline.domain.errors import DvaError
from tests.ops.samples import make_workspace


def test_files_come_back_as_they_were_written(store, tmp_path):
    local = tmp_path / "local"
    local.write_bytes(b"moved")
    store.write_bytes("history/a.json.gz", b"first")
    store.write_bytes("history/a.json.gz", b"second")
    store.put_file("history/deep/b", local)
    store.write_bytes("history-not/c", b"")

    assert store.names("history") == ["history/a.json.gz", "history/deep/b"]
    assert store.read_bytes("history/a.json.gz") == b"second"
    assert store.read_bytes("history/deep/b") == b"moved"
    assert not local.exists()


def test_what_is_absent_is_no_error_until_it_is_needed(store):
    store.write_bytes("staging/a/b", b"")
    store.delete_folder("staging")
    store.delete("staging/a/b")

    assert store.names("staging") == []
    assert store.read_bytes("staging/a/b") is None
    with pytest.raises(DvaError, match="staging/a/b is missing"):
        store.read_parquet("staging/a/b")


@pytest.mark.parametrize("url", ["{}/our share", "file://{}/our%20share", "../our share"])
def test_a_shared_folder_is_a_path_or_a_file_url(tmp_path, url):
    make_workspace(tmp_path / "fleet", url.format(tmp_path)).store.write_bytes("a", b"here")
    assert (tmp_path / "our share" / "a").read_bytes() == b"here"


@pytest.mark.parametrize("url", ["gs://bucket/fleet", "s3://", "file://host/share"])
def test_other_urls_are_refused(tmp_path, url):
    with pytest.raises(DvaError, match=r"storage\.url"):
        _ = make_workspace(tmp_path, url).store


def test_a_missing_bucket_is_not_taken_for_an_empty_one(s3, tmp_path):
    store = make_workspace(tmp_path, "s3://no-such-bucket/fleet").store
    for look in (store.names, store.read_bytes):
        with pytest.raises(OSError, match="no-such-bucket"):
            look("plans")
