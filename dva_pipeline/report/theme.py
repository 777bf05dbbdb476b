"""The look that the charts share. Teal marks where trucks are wanted, and amber the reverse.

The night's charts are written as Vega-Lite's own JSON, since Altair takes seconds to build them.
"""

from typing import TYPE_CHECKING, Any

import polars as pl

if TYPE_CHECKING:
    import altair as alt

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


def field(name: str, kind: str = "quantitative", **properties: Any) -> Spec:
    return {"field": name, "type": kind, **properties}


def layer(mark: Spec, **encoding: Any) -> Spec:
    return {"mark": mark, "encoding": encoding}


def finished(chart: "Spec | alt.TopLevelMixin") -> Spec:
    """The whole Vega-Lite specification. The page sets its width."""
    spec = chart if isinstance(chart, dict) else chart.to_dict(validate=False)
    return {"config": _CONFIG} | {key: part for key, part in spec.items() if key != "config"}
