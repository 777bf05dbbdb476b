"""Why a pull failed. A `DvaError` needs a person, and an `OSError` may pass."""

from dva_pipeline.domain.errors import DvaError


class PullError(Exception):
    def __init__(self, source: str, cause: str, advice: str) -> None:
        super().__init__(f"[sources.{source}] was not pulled: {cause}\n{advice}")
        self.source = source


class DatabaseUrlError(PullError, DvaError):
    """The variable is not set, or its URL leads to no database."""


class MissingDriverError(PullError, DvaError):
    """The Python package that the URL asks for is not installed."""


class LoginRefusedError(PullError, DvaError):
    """The database does not accept the user or the password."""


class QueryError(PullError, DvaError):
    """The database refused the query, or its cursor cannot be used."""


class DatabaseUnavailableError(PullError, OSError):
    """The database cannot be reached, is busy, or dropped the connection."""


class DatabaseTimeoutError(DatabaseUnavailableError):
    """The database did not answer in time."""
