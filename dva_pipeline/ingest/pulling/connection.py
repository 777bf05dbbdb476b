"""Running a source's query through SQLAlchemy, read-only, and saying why it failed."""

import re
import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy.exc import DBAPIError, NoSuchModuleError, SQLAlchemyError

from dva_pipeline.domain.errors import suggestion
from dva_pipeline.domain.settings.sources import Source
from dva_pipeline.ingest.pulling import errors
from dva_pipeline.ingest.pulling.cursors import CursorValue, cursor_index
from dva_pipeline.ingest.pulling.urls import database_url, without_secrets

Batch = tuple[list[str], Sequence[Sequence[Any]]]  # the header, and some rows

_CONNECT_SECONDS = 30
_SQLITE_STEPS = 1_000_000  # between two looks at the clock
_PACKAGES = {
    "psycopg": '"psycopg[binary]"',
    "psycopg2": "psycopg2-binary",
    "MySQLdb": "mysqlclient",
    "mysql": "mysql-connector-python",
}
_READ_ONLY = ("postgresql", "mysql", "mariadb", "oracle")  # these have SET TRANSACTION READ ONLY

# Drivers give no code for a failure to connect, so those are told by their words.
_LOGIN = re.compile(
    r"(?i)authentication failed|no password supplied|pg_hba\.conf|role .* does not exist"
    r"|not permitted to log in|permission denied for database|access denied|login failed|ORA-01017"
)
_WRONG_URL = re.compile(
    r"(?i)database .* does not exist|unknown database|invalid .*(option|value)|not a database"
    r"|unable to open database|certificate|does not support SSL"
)
_NO_ODBC_DRIVER = re.compile(r"(?i)can't open lib|data source name not found")
_TIMEOUT = re.compile(r"(?i)\b(timeout|timed out)\b")
_PASSING = re.compile(r"(?i)\b(deadlock(ed)?|lost connection|gone away|connection is closed)\b")
_TIMEOUT_CODES = ("57014", "55P03", "SQLITE_INTERRUPT", "SQLITE_BUSY", "SQLITE_LOCKED")
# SQLSTATE classes: the connection, a rollback, resources, an operator, and the server's system.
_PASSING_CODES = ("08", "40", "53", "57", "58", "SQLITE_IOERR")


@dataclass
class Database:
    """One source's way to its database."""

    name: str
    source: Source

    def __post_init__(self) -> None:
        self._variable = self.source.database or ""
        self._url = database_url(self.name, self._variable)
        self._connected = False
        self._deadline = 0.0

    def fetch(
        self, cursor: str | None, lowest: CursorValue | None, rows: int
    ) -> Generator[Batch, None, None]:
        """Batches of so many rows. With a cursor: in its order, from `lowest` or with no value."""
        try:
            with self._connection() as connection:
                statement = self._statement(connection, cursor, lowest)
                streaming = connection.execution_options(stream_results=True)
                with streaming.execute(statement) as result:
                    header = list(result.keys())
                    while batch := result.fetchmany(rows):
                        yield header, batch
                        self._start_clock()
            return
        except SQLAlchemyError as error:
            failure = self._explained(error)
        # Out here it has no context, so no traceback can show what the driver said.
        raise failure

    @contextmanager
    def _connection(self) -> Iterator[sa.Connection]:
        """It is never committed, and where the database allows, it cannot write."""
        backend = self._url.get_backend_name()
        with self._connect() as connection:
            self._connected = True
            self._start_clock()
            if backend in _READ_ONLY:
                connection.exec_driver_sql("SET TRANSACTION READ ONLY")
            if backend == "postgresql":
                milliseconds = max(1, round(self.source.timeout_seconds * 1000))
                connection.exec_driver_sql(
                    f"SELECT set_config('statement_timeout', '{milliseconds}', true) "
                    "WHERE current_setting('statement_timeout') = '0'"
                )
            if backend == "sqlite":
                connection.exec_driver_sql("PRAGMA query_only = ON")
                sqlite: Any = connection.connection.driver_connection
                sqlite.set_progress_handler(self._is_overdue, _SQLITE_STEPS)
            yield connection

    def _connect(self) -> sa.Connection:
        url, variable = self._url, self._variable
        try:
            if not url.get_dialect().is_async:
                url = url.set(query=self._default_options() | dict(url.query))
                return sa.create_engine(url, poolclass=sa.NullPool).connect()
            cause, advice = "it is an asynchronous one", "Leave the + part out of the URL."
        except NoSuchModuleError:
            cause = "SQLAlchemy does not know it"
            advice = f"Correct the start of {variable}, or install that database's dialect."
        except ImportError as error:
            package = (error.name or url.get_driver_name()).partition(".")[0]
            cause = "it is not installed"
            advice = f"Install it beside dva: pip install {_PACKAGES.get(package, package)}"
        except (TypeError, ValueError) as error:
            cause = f"it does not take the URL's options ({without_secrets(str(error), url)})"
            advice = f"Correct what follows the ? in {variable}."
        raise errors.MissingDriverError(
            self.name, f"{variable} asks for the driver {url.drivername}, but {cause}.", advice
        )

    def _default_options(self) -> dict[str, Any]:
        seconds = str(max(1, round(min(self.source.timeout_seconds, _CONNECT_SECONDS))))
        match self._url.get_driver_name():
            case "psycopg" | "psycopg2":
                options = {"fallback_application_name": "dva", "keepalives_idle": "60"}
                return options | {"connect_timeout": seconds}
            case "pysqlite":
                return {"timeout": seconds}
            case _:
                return {}

    def _statement(
        self, connection: sa.Connection, cursor: str | None, lowest: CursorValue | None
    ) -> sa.Executable:
        # A colon would start a parameter, and a last line's comment would hide a bracket.
        text = re.sub(r";\s*(--[^\n']*\s*)*$", "", self.source.query or "")
        query = sa.text(text.replace(":", r"\:") + "\n")
        if cursor is None:
            return query
        rows: Any = sa.select(sa.text("*")).select_from(query.columns().subquery("pulled"))
        with connection.execute(rows.where(sa.false())) as nothing:
            header = list(nothing.keys())
        if (index := cursor_index(cursor, header)) is None:
            raise errors.QueryError(
                self.name,
                f'its query has no column "{cursor}", which is its cursor.',
                f"Add it to the SELECT, or name another. {suggestion(cursor, header)}",
            )
        column: Any = sa.column(header[index])
        if lowest is not None:
            rows = rows.where((column >= lowest) | column.is_(None))
        return rows.order_by(column)

    def _start_clock(self) -> None:
        self._deadline = time.monotonic() + self.source.timeout_seconds

    def _is_overdue(self) -> bool:
        return time.monotonic() > self._deadline

    def _explained(self, error: SQLAlchemyError) -> errors.PullError:
        original = error.orig if isinstance(error, DBAPIError) else error
        kind, cause, advice = (
            self._query_fault(error, original) if self._connected else self._login_fault(original)
        )
        said = without_secrets(str(original), self._url).strip().partition("\n")[0]
        return kind(self.name, f"{cause}: {said}", advice)

    def _login_fault(self, original: object) -> tuple[type[errors.PullError], str, str]:
        said, database = str(original), f"the database of {self._variable}"
        if _NO_ODBC_DRIVER.search(said):
            advice = f"Install the one that {self._variable} names."
            return errors.MissingDriverError, "its ODBC driver is missing", advice
        if _LOGIN.search(said):
            advice = f"Correct the user and password in {self._variable}, or grant them access."
            return errors.LoginRefusedError, f"{database} refused the login", advice
        if _WRONG_URL.search(said):
            return errors.DatabaseUrlError, f"{database} cannot be opened", "Correct that URL."
        advice = "This may pass. If it does not, check the URL's host and port, and the network."
        if _TIMEOUT.search(said):
            return errors.DatabaseTimeoutError, f"connecting to {database} timed out", advice
        return errors.DatabaseUnavailableError, f"{database} cannot be reached", advice

    def _query_fault(
        self, error: SQLAlchemyError, original: object
    ) -> tuple[type[errors.PullError], str, str]:
        codes = (
            getattr(original, name, None) for name in ("sqlstate", "pgcode", "sqlite_errorname")
        )
        code, said = next(filter(None, codes), ""), str(original)
        if code.startswith(_TIMEOUT_CODES) if code else _TIMEOUT.search(said):
            advice = (
                "This may pass. If it does not, index the cursor's column, or raise "
                "timeout_seconds. A statement_timeout of the database's own comes first."
            )
            return errors.DatabaseTimeoutError, "its query timed out", advice
        dropped = isinstance(error, DBAPIError) and error.connection_invalidated
        if dropped or (code.startswith(_PASSING_CODES) if code else _PASSING.search(said)):
            advice = "This may pass, and the next ingest goes on from there."
            return errors.DatabaseUnavailableError, "the database broke off", advice
        advice = "Correct the query in dva.toml. It must be one SELECT that this user may run."
        return errors.QueryError, "its query failed", advice
