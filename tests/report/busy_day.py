"""The sample's night with all that a dispatcher meets. Times are Chicago's unless they say not."""

from datetime import timedelta

import polars as pl

from dva_pipeline.domain.records import LOADS, TRUCKS, conform
from dva_pipeline.domain.tables import TIMELINE
from tests.query.sample import SCRIPT, at, frame, night_tables

CENTRAL, MOUNTAIN = "America/Chicago", "America/Denver"
HALF = timedelta(minutes=30)


def busy_tables():
    """T1 is tight in El Paso and T2 late in Houston. T3 only has a placeholder, and T10 holds."""
    legs = frame(
        "truck_id leg action load_id origin destination depart_at arrive_at miles contribution",
        ("T1", 1, "load", "L1", "Dallas", "El Paso", at(14, 8), at(15, 11), 600, 900),
        ("T2", 1, "empty", None, "Waco", "Dallas", at(14, 6), at(14, 8), 100, -150),
        ("T2", 2, "load", "L4", "Dallas", "Houston", at(14, 12), at(14, 20), 300, 500),
        ("T3", 1, "empty", None, "Houston", "Dallas", at(20, 6), at(20, 11), 240, -372),
        ("T10", 1, "hold", None, "Dallas", "Dallas", at(14, 6), at(15, 6), 0, 0),
    ).hstack(
        frame(
            "late_hours placeholder estimated driver customer",
            (0, False, False, "Ana Ruiz", "Acme"),
            (0, False, False, SCRIPT, None),
            (2, False, True, SCRIPT, None),
            (0, True, False, "Bo Lee", None),
            (0, False, False, None, None),
        )
    )
    zone = pl.col("destination").replace_strict({"El Paso": MOUNTAIN}, default=CENTRAL)
    spans = frame(
        "truck_id activity start_at end_at load_id place timezone due_at",
        ("T1", "dock", at(14, 8), at(14, 10), "L1", "Dallas", CENTRAL, at(14, 12)),
        ("T1", "loaded", at(14, 10), at(14, 18), "L1", "El Paso", MOUNTAIN, None),
        ("T1", "rest", at(14, 18), at(15, 4), "L1", "El Paso", MOUNTAIN, None),
        ("T1", "loaded", at(15, 4), at(15, 9), "L1", "El Paso", MOUNTAIN, None),
        ("T1", "dock", at(15, 9), at(15, 11), "L1", "El Paso", MOUNTAIN, at(15, 9) + HALF),
        ("T2", "empty", at(14, 6), at(14, 8), None, "Dallas", CENTRAL, None),
        ("T2", "dock", at(14, 12), at(14, 13), "L4", "Dallas", CENTRAL, at(14, 12)),
        ("T2", "loaded", at(14, 13), at(14, 19), "L4", "Houston", CENTRAL, None),
        ("T2", "dock", at(14, 19), at(14, 20), "L4", "Houston", CENTRAL, at(14, 17)),
        ("T3", "empty", at(20, 6), at(20, 11), None, "Dallas", CENTRAL, None),
    )
    trucks = frame(
        "truck_id location available_at home home_lat home_lon home_by driver",
        ("T1", "Dallas", at(14, 6), "El Paso", 31.76, -106.49, at(15, 8), "Ana Ruiz"),
        ("T2", "Waco", at(14, 6), "Dallas", 32.78, -96.8, at(30, 8), SCRIPT),
        ("T3", "Houston", at(14, 6), "Dallas", 32.78, -96.8, at(20, 12), "Bo Lee"),
        ("T10", "Dallas", at(14, 9), "Dallas", 32.78, -96.8, at(16, 8), None),
    )
    loads = frame("load_id customer origin_lat origin_lon", ("L2", "Acme", 31.76, -106.49))
    decisions = frame(
        "load_id decision truck_id origin destination pickup_at revenue break_even_revenue "
        "reason estimated respond_by",
        ("L1", "accept", "T1", "Dallas", "Houston", at(14, 8), 1800, 772, "Pays", False, at(14, 7)),
        ("L2", "decline", None, "Dallas", "Houston", at(23, 9), 400, 772, "Low", True, at(14, 6)),
        ("L3", "uncovered", None, "Houston", "Dallas", at(14, 7), 500, 72, "Too far", False, None),
        ("L4", "accept", "T2", "Dallas", "Houston", at(14, 12), 950, 772, "Pays", True, None),
    )
    return night_tables() | {
        "dispatch": legs.with_columns(
            origin_region="origin",
            destination_region="destination",
            origin_timezone=pl.lit(CENTRAL),
            destination_timezone=zone,
        ),
        "load_decisions": decisions,
        "alternatives": frame("load_id truck_id extra_cost", ("L4", "T3", 310), ("L4", "T10", 40)),
        "changes": frame("truck_id before after", ("T1", "hold", "load L1")),
        "timeline": conform(spans, TIMELINE),
        "state": pl.select(
            conform(trucks, TRUCKS).to_struct("trucks").implode(),
            conform(loads, LOADS).to_struct("loads").implode(),
        ),
    }


def multiplied(tables, copies):
    """The same tables with each truck and load so many times."""
    numbers = pl.DataFrame({"copy": range(copies)})
    for name in ("dispatch", "load_decisions", "alternatives", "changes", "timeline"):
        ids = pl.selectors.by_name("truck_id", "load_id", require_all=False)
        many = tables[name].join(numbers, how="cross", maintain_order="right_left")
        tables[name] = many.with_columns(ids + pl.format("-{}", "copy")).drop("copy")
    return tables
