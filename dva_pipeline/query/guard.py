"""Letting through only SQL that reads."""

import re
from itertools import pairwise
from pathlib import Path

import duckdb

from dva_pipeline.domain.errors import DvaError

# DuckDB calls a PIVOT several statements, since it first collects the pivot's columns.
_READING_STATEMENTS = {"SELECT", "MULTI"}
_OPENING_WORDS = {
    *("select", "with", "from", "values", "table", "(", "pivot", "unpivot"),
    *("describe", "desc", "summarize", "show"),
}
# Table functions that write files, run SQL from a string, or would lock the warehouse.
_ACTING_FUNCTIONS = re.compile(
    r"(enable|disable|truncate)_\w+|\w+_(external_resource\w*|grammar_extension)|\w*checkpoint"
    r"|query|query_table|json_execute_serialized_sql|read_duckdb"
)
_ADVICE = "To save a result, use --output FILE."
WAREHOUSE_REFUSED = (
    "dva sql does not open warehouse.duckdb, since that would shut out an ingest. "
    "The views hold its records: try SHOW TABLES."
)


def reading_query(sql: str) -> str:
    """One query as a subquery, where DuckDB itself refuses COPY, INSERT and their like.

    Raises DvaError for anything that could write, and duckdb.ParserException for bad syntax.
    """
    words = _words(sql)
    while words and words[-1][1] == ";":
        sql = sql.encode()[: words.pop()[0]].decode()
    texts = [text for _, text in words]
    if not texts:
        raise DvaError('The query is empty. Try: dva sql "FROM tonight"')
    statements = duckdb.extract_statements(sql)
    if ";" in texts:
        raise DvaError("dva sql runs one query at a time. Name earlier steps in a WITH clause.")
    if texts[0] not in _OPENING_WORDS or statements[0].type.name not in _READING_STATEMENTS:
        kind = texts[0].upper() if texts[0] != "with" else statements[0].type.name
        raise DvaError(f"dva sql only reads, so it does not run {kind}. {_ADVICE}")
    _refuse_side_effects([text.strip("\"'") for text in texts])
    return f"FROM ({sql}\n)"


def _words(sql: str) -> list[tuple[int, str]]:
    """Each token but comments, in lower case, with its offset in bytes."""
    encoded = sql.encode()
    tokens = [*duckdb.tokenize(sql), (len(encoded), None)]
    return [
        (start, encoded[start:end].decode().strip().lower())
        for (start, kind), (end, _) in pairwise(tokens)
        if kind != duckdb.token_type.comment
    ]


def _refuse_side_effects(words: list[str]) -> None:
    for word, following in pairwise(words):
        if following == "(" and _ACTING_FUNCTIONS.fullmatch(word):
            raise DvaError(f"dva sql only reads, so it does not call {word}(). {_ADVICE}")


def protect_warehouses(connection: duckdb.DuckDBPyConnection) -> None:
    """Make the connection refuse to open any workspace's warehouse, which would lock it.

    DuckDB turns `FROM 'x.duckdb'` into a call of `read_duckdb`, so a macro of that name sees every
    such file, whether the query spells it out, globs it or links to it.
    """
    connection.create_function("finds_a_warehouse", _finds_a_warehouse, ["VARCHAR"], "BOOLEAN")
    connection.execute(
        "CREATE TEMP MACRO read_duckdb(files) AS TABLE FROM system.main.read_duckdb("
        f"CASE WHEN finds_a_warehouse(files) THEN error('{WAREHOUSE_REFUSED}') ELSE files END)"
    )


def _finds_a_warehouse(pattern: str) -> bool:
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as finder:
        files = finder.execute("FROM glob(?)", [pattern]).fetchall()
    return any(Path(file).resolve().name.lower() == "warehouse.duckdb" for (file,) in files)
