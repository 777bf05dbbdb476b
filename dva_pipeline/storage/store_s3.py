"""A store on S3, or on a server that speaks its protocol. The AWS_* variables set it up."""

import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fsspec.implementations.arrow import ArrowFSWrapper
from pyarrow import fs

from dva_pipeline.storage.store import Store

if TYPE_CHECKING:
    import duckdb


@dataclass(frozen=True)
class S3Store(Store):
    prefix: str  # the bucket, and any folders under it

    @cached_property
    def _client(self) -> fs.S3FileSystem:
        variables = os.environ
        return fs.S3FileSystem(
            endpoint_override=variables.get("AWS_ENDPOINT_URL_S3")
            or variables.get("AWS_ENDPOINT_URL"),
            region=variables.get("AWS_REGION") or variables.get("AWS_DEFAULT_REGION"),
            connect_timeout=10,
            request_timeout=60,
        )

    def location(self, name: str) -> str:
        return f"s3://{self._key(name)}"

    def read_bytes(self, name: str) -> bytes | None:
        with self._explained(name):
            try:
                with self._client.open_input_stream(self._key(name), compression=None) as file:
                    return file.read()
            except FileNotFoundError:
                self._check_bucket()
                return None

    def write_bytes(self, name: str, content: bytes) -> None:
        with self._explained(name), self._upload(name) as upload:
            upload.write(content)

    def put_file(self, name: str, source: Path) -> None:
        with source.open("rb") as original, self._explained(name), self._upload(name) as upload:
            shutil.copyfileobj(original, upload)
        source.unlink()

    def names(self, folder: str) -> list[str]:
        selector = fs.FileSelector(self._key(folder), recursive=True, allow_not_found=True)
        with self._explained(folder):
            entries = self._client.get_file_info(selector)
            if not entries:
                self._check_bucket()
        return sorted(entry.path[len(self.prefix) + 1 :] for entry in entries if entry.is_file)

    def delete(self, name: str) -> None:
        with self._explained(name):
            try:
                self._client.delete_file(self._key(name))
            except FileNotFoundError:
                return

    def connect(self) -> "duckdb.DuckDBPyConnection":
        connection = super().connect()
        connection.register_filesystem(_NamedObjects(self._client, skip_instance_cache=True))
        return connection

    @contextmanager
    def querying(self) -> Iterator[None]:
        import duckdb

        try:
            yield
        except duckdb.Error as error:
            # DuckDB passes on the client's error as text, inside a traceback.
            if cause := re.search(r"OSError: (.*)", str(error)):
                raise self._failure("", cause[1]) from None
            raise

    def _literal(self, path: str) -> str:
        return path

    def _key(self, name: str) -> str:
        return f"{self.prefix}/{name}".rstrip("/")

    def _check_bucket(self) -> None:
        """A misspelt bucket must not pass for an empty one."""
        try:
            bucket = self._client.get_file_info(self.prefix.partition("/")[0])
        except OSError:  # keys that are good for one prefix may not ask about the bucket
            return
        if bucket.type == fs.FileType.NotFound:
            raise OSError("there is no such bucket.")

    def _upload(self, name: str) -> Any:
        return self._client.open_output_stream(self._key(name), compression=None)

    @contextmanager
    def _explained(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise self._failure(name, str(error)) from None

    def _failure(self, name: str, cause: str) -> OSError:
        return OSError(
            f"S3 failed on {self.location(name)}: {cause}\n"
            "Check that the bucket is there and can be reached, and check storage.url, the keys, "
            "AWS_REGION and AWS_ENDPOINT_URL. Then run again."
        )


class _NamedObjects(ArrowFSWrapper):  # type: ignore[misc]
    """S3 for DuckDB. The views name every file, so none costs a request until it is read."""

    protocol = "s3"

    def glob(self, path: str, *_args: object, **_options: object) -> list[str]:
        return [self._strip_protocol(path)]

    @classmethod
    def _strip_protocol(cls, path: str) -> str:
        return path.removeprefix("s3://")
