"""Telling what is new in the records, against what a plan was made from."""

import polars as pl

from dva_pipeline.domain.errors import some_of
from dva_pipeline.domain.records import History
from dva_pipeline.planning.core.demand import open_loads
from dva_pipeline.planning.dispatch.records import News
from dva_pipeline.planning.outputs.desk import Desk

_PLACE = ("location", "region", "lat", "lon")
_HOURS = ("drive_hours_left", "duty_hours_left", "cycle_hours_left")


def news_in(
    history: History, fleet: pl.DataFrame, desk: Desk, reported: pl.DataFrame
) -> tuple[News, list[str]]:
    """The news and its warnings. `fleet` is what the records say now, and `reported` said then."""
    records = desk.records
    loads = records.placed(open_loads(history, records.settings), "origin_", "destination_")
    loads = loads.join(desk.standing, on="load_id", how="anti", maintain_order="left")
    # A revenue that is filled in drifts with the going rate, which is no news of that load.
    unpriced = history.loads.filter(pl.col("revenue").is_null()).select("load_id")
    loads = loads.update(
        records.loads.join(unpriced, on="load_id").select("load_id", "revenue"), on="load_id"
    )

    fresh = records.placed(_unlike(fleet, reported, "as_of"), "", "home_")
    trucks, contradicted = _after_standing_legs(fresh, desk, reported)
    soonest = pl.col("available_at").clip(lower_bound=records.now)
    changed = _unlike(trucks.with_columns(soonest), records.trucks.with_columns(soonest), "as_of")
    news = News(
        trucks=trucks.join(changed, on="truck_id", how="semi", maintain_order="left"),
        loads=_unlike(loads, records.loads, "booked_at"),
        lost=tuple(records.trucks.join(fleet, on="truck_id", how="anti")["truck_id"]),
        gone=tuple(records.loads.join(loads, on="load_id", how="anti")["load_id"]),
    )
    cancelled = history.loads.filter("cancelled").join(desk.standing, on="load_id", how="semi")
    clashes = {
        "The records put these trucks off the legs that they should have left on": contradicted,
        "These loads are cancelled, but their trucks should have left with them": list(
            cancelled["load_id"]
        ),
    }
    now = records.now.astimezone(records.settings.zone)
    advice = (
        f"Those legs stand. If they were not driven, plan afresh with `dva run --at {now:%H:%M}`."
    )
    return news, [f"{clash}: {some_of(ids)}. {advice}" for clash, ids in clashes.items() if ids]


def _unlike(rows: pl.DataFrame, known: pl.DataFrame, ignored: str) -> pl.DataFrame:
    columns = [name for name in rows.columns if name != ignored]
    return rows.join(known, on=columns, how="anti", nulls_equal=True, maintain_order="left")


def _after_standing_legs(
    fresh: pl.DataFrame, desk: Desk, reported: pl.DataFrame
) -> tuple[pl.DataFrame, list[str]]:
    """The reports, squared with the legs that have left, and the trucks for which they clash.

    Records lag behind the road. A report from a place that the truck has left, or with the hours
    that it had before, says nothing about where or how it will be free.
    """
    moving = desk.standing.filter(pl.col("action") != "hold")
    legs = moving.group_by("truck_id").agg(
        left="origin",
        end=pl.col("destination").last(),
        since=pl.col("depart_at").max(),
        until=pl.col("arrive_at").max(),
    )
    rows = fresh.join(legs, on="truck_id", how="left", maintain_order="left")
    for suffix, frame in (("_planned", desk.records.trucks), ("_before", reported)):
        rows = rows.join(frame, on="truck_id", how="left", suffix=suffix, maintain_order="left")
    away = pl.col("until").is_not_null() & pl.col("location_planned").is_not_null()
    elsewhere = away & (pl.col("location") != pl.col("end"))
    behind = elsewhere & pl.col("left").list.contains(pl.col("location"))
    old_hours = behind | (
        away & pl.all_horizontal(pl.col(x).eq_missing(pl.col(f"{x}_before")) for x in _HOURS)
    )
    held_up = pl.col("available_at") > pl.max_horizontal("since", "as_of", "available_at_before")
    clashing = rows.filter(elsewhere & (held_up | ~behind))["truck_id"]
    squared = rows.with_columns(
        *(pl.when(behind).then(f"{x}_planned").otherwise(x).alias(x) for x in _PLACE),
        *(pl.when(old_hours).then(f"{x}_planned").otherwise(x).alias(x) for x in _HOURS),
        available_at=pl.max_horizontal("available_at", "until"),
    )
    return squared.select(fresh.columns), clashing.to_list()
