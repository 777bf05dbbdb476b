"""Numbers as offices write them: $2,312.00, 1.192,52, 1 234,5 km, (40.00)."""

import polars as pl

from dva_pipeline.ingest.cells.values import on_distinct

KILOMETRES_PER_MILE = 1.609344

_UNIT = r"(?i)us\$|[cr]\$|\p{Sc}|usd|cad|eur|gbp|mxn|aud|chf|kms?|miles?|mi|hours?|hrs?|h|°"
_POINT = r"^[+-]?(\d{1,3}(,\d{2,3})*,\d{3}|\d*)(\.\d*)?([eE][+-]?\d+)?$"
_COMMA = r"^[+-]?(\d{1,3}(\.\d{3})+|\d*)(,\d*)?([eE][+-]?\d+)?$"
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"


def decimal_evidence(text: pl.Series) -> tuple[int, int, pl.Series]:
    """How many values need a decimal comma, how many a point, and which could have either."""
    written = text.filter(text.str.contains_any([".", ","])).unique()
    bare = _bare(written)
    point, comma = bare.str.contains(_POINT), bare.str.contains(_COMMA)
    either = bare.str.contains(_EITHER)
    point_only = point & ~either & (~comma | bare.str.contains(r"^[+-]?0\."))
    comma_only = comma & ~either & (~point | bare.str.contains(r"^[+-]?0,"))
    return int(comma_only.sum()), int(point_only.sum()), written.filter(either)


def read_amounts(text: pl.Series, decimal_comma: bool) -> pl.Series:
    """Money or distance, which may have thousands separators."""

    def read(written: pl.Series) -> pl.Series:
        bare = _bare(written)
        point, comma = bare.str.contains(_POINT), bare.str.contains(_COMMA)
        by_point = bare.str.replace_all(",", "", literal=True)
        by_comma = bare.str.replace_all(".", "", literal=True).str.replace(",", ".", literal=True)
        use_comma = comma if decimal_comma else comma & ~point
        return (
            pl.select(pl.when(use_comma).then(by_comma).when(point).then(by_point))
            .to_series()
            .cast(pl.Float64, strict=False)
        )

    plain = text.cast(pl.Float64, strict=False)
    if decimal_comma or plain.null_count() > text.null_count():
        plain = on_distinct(text, read)
    return finite(plain)


def read_decimals(text: pl.Series) -> pl.Series:
    """Coordinates, hours or rates: never in the thousands, so either mark is the decimal one."""

    def read(written: pl.Series) -> pl.Series:
        clock = written.str.extract_groups(r"^(\d+):([0-5]\d)(?::\d\d)?$").struct.unnest()
        whole, minutes = clock.cast(pl.Float64, strict=False)
        hours = whole + minutes / 60
        signed = _bare(written).str.replace(r"^(.*\d)[SW]$", "-$1").str.strip_chars_end("NE")
        return signed.str.replace(",", ".").cast(pl.Float64, strict=False).fill_null(hours)

    plain = text.cast(pl.Float64, strict=False)
    return finite(on_distinct(text, read) if plain.null_count() > text.null_count() else plain)


def in_miles(distances: pl.Series, text: pl.Series, kilometres: bool) -> pl.Series:
    """A unit in the cell outranks the column's."""
    if text.dtype == pl.String and text.str.contains(r"(?i)km|mi").any():
        metric = text.str.contains("(?i)km") | (~text.str.contains("(?i)mi") & kilometres)
    elif kilometres:
        metric = distances.is_not_null()
    else:
        return distances
    # Kilometres given to the hundredth say nothing about thousandths of a mile.
    return (distances / KILOMETRES_PER_MILE).round(2).zip_with(metric, distances)


def finite(numbers: pl.Series) -> pl.Series:
    endless = ~numbers.is_finite().fill_null(True)
    return numbers.set(endless, None) if endless.any() else numbers


def _bare(written: pl.Series) -> pl.Series:
    """Digits, marks and a leading sign."""
    return (
        written.str.normalize("NFKC")
        .str.replace_all(_UNIT + r"|[\s'\u2019]", "")
        .str.replace("\u2212", "-")
        .str.replace(r"^\((.*)\)$|^(.*\d)-$", "-${1}${2}")
        .str.replace(r"^-$", "0")  # accountants write nothing as "$ -"
    )
