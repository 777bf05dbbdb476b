"""The look that the charts share. Teal marks where trucks are wanted, and amber the reverse."""

from typing import Any

import altair as alt
import polars as pl

Spec = dict[str, Any]

INK = "#17252e"
MUTED = "#5b6b75"
RULE = "#e4e8ea"
TEAL = "#0d7377"
AMBER = "#c9731c"
AMBER_TO_TEAL = ["#d9822b", "#f0bf86", "#f6f1e7", "#8fc9c4", "#2a9b98"]

_CONFIG = {
    "font": 'Inter, "Segoe UI", -apple-system, Roboto, "Helvetica Neue", Arial, sans-serif',
    "background": "transparent",
    "padding": {"left": 0, "top": 0, "right": 6, "bottom": 4},
    "autosize": {"type": "fit-x", "contains": "padding"},
    "view": {"stroke": None},
    "axis": {
        "labelColor": MUTED,
        "labelFontSize": 11,
        "labelPadding": 6,
        "gridColor": RULE,
        "domain": False,
        "ticks": False,
        "title": None,
    },
}


def values(rows: pl.DataFrame) -> dict[str, Any]:
    return {"values": rows.with_columns(pl.col(pl.Float64).fill_nan(None).round(2)).to_dicts()}


def finished(chart: alt.TopLevelMixin) -> Spec:
    """The Vega-Lite specification. The page sets its width."""
    return chart.to_dict(validate=False) | {"config": _CONFIG}
