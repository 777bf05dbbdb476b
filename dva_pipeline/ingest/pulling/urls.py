"""A source's URL, from the environment, and keeping its secrets out of messages."""

import os
import re
from pathlib import Path
from urllib.parse import quote, quote_plus

from sqlalchemy import URL, make_url
from sqlalchemy.exc import ArgumentError

from dva_pipeline.ingest.pulling.errors import DatabaseUrlError

_EXAMPLE = "postgresql://USER:PASSWORD@HOST/DATABASE"
_SECRET_OPTION = re.compile(r"(?i)pass|pwd|secret|token|odbc_connect")
_ODBC_PASSWORD = re.compile(r"(?i)\b(?:pwd|password)=(?:\{(.*?)\}(?:;|$)|([^;]*))")


def database_url(source: str, variable: str) -> URL:
    """No message quotes the variable's value, since a broken URL hides where its password is."""
    text = os.environ.get(variable, "").strip()
    if not text:
        raise DatabaseUrlError(
            source,
            f"the environment variable {variable} is not set.",
            f"Set it to the database's URL, such as {_EXAMPLE}, wherever ingest runs.",
        )
    url = _parsed(re.sub("^postgres://", "postgresql://", text))
    if url is None:
        raise DatabaseUrlError(
            source,
            f"{variable} does not hold a SQLAlchemy URL.",
            f"Write it as {_EXAMPLE}, with any @ in the password as %40.",
        )
    if url.get_backend_name() != "sqlite" or "uri" in url.query:
        return url
    file = Path(url.database or "").expanduser().resolve()
    if not file.is_file():
        raise DatabaseUrlError(
            source,
            f"{variable} names the SQLite file {file}, which does not exist.",
            "A path from the root takes four slashes: sqlite:////srv/tms.db.",
        )
    return url.set(database=file.as_uri()).update_query_dict({"mode": "ro", "uri": "true"})


def without_secrets(text: str, url: URL) -> str:
    options = [
        value
        for name, values in url.normalized_query.items()
        if _SECRET_OPTION.search(name)
        for value in values
    ]
    inner = ["".join(found) for option in options for found in _ODBC_PASSWORD.findall(option)]
    secrets = {url.password or "", *options, *inner} - {""}
    spellings = {way for it in secrets for way in (it, quote(it, safe=""), quote_plus(it))}
    for spelling in sorted(spellings, key=len, reverse=True):
        text = text.replace(spelling, "***")
    return text


def _parsed(text: str) -> URL | None:
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        return None
    if url.password is None:
        return url
    # After a bare @, the rest of the password would pass for the host, which drivers quote.
    after_user = text.partition("://")[2].partition(":")[2]
    return url if after_user.count("@") == 1 else None
