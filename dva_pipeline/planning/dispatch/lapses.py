"""Planned legs that cannot have been driven, as their load lapsed, was put off or changed hands."""

import numpy as np
import polars as pl

from dva_pipeline.domain.records import History, is_promised, is_under_way
from dva_pipeline.planning.core.arrays import Bools


def lapsed_legs(legs: pl.DataFrame, loads: pl.DataFrame, history: History | None) -> Bools:
    """Which rows of a leg table rest on a load that was not there to be loaded.

    They are its haul, a deadhead to it that had not left by then, and the truck's later legs.
    The `history` replaces the plan's own `loads`.
    """
    if history is None:
        lapses = _lapses(loads)
    else:
        # These have no time, so the deadhead may well have been driven.
        gone = contradicted(legs, history).select(
            "load_id", lapse=pl.col("depart_at") - pl.duration(seconds=1)
        )
        lapses = pl.concat([gone, _unanswered(legs, history)]).unique("load_id", keep="last")
    if lapses.is_empty():
        return np.zeros(len(legs), dtype=bool)
    rows = legs.join(lapses, on="load_id", how="left", maintain_order="left")
    own = pl.when(pl.col("lapse") < pl.col("depart_at")).then("lapse")
    since = pl.when(pl.col("action") == "empty").then(own.shift(-1)).otherwise(own)
    void = (since < pl.col("depart_at")).fill_null(False).cum_sum().over("truck_id") > 0
    return rows.select(void).to_series().to_numpy()


def contradicted(legs: pl.DataFrame, history: History) -> pl.DataFrame:
    """The hauls whose load the records now give to another truck, or make ready only later."""
    hauls = legs.drop_nulls("load_id").select("load_id", "truck_id", "depart_at")
    moved = history.moves.filter(pl.col("status") == "loaded").join(hauls, "load_id", "semi")
    stated = history.loads.select("load_id", "pickup_at", given_to="truck_id")
    rows = hauls.join(stated, on="load_id").join(
        moved.group_by("load_id").agg(by=pl.col("truck_id").drop_nulls()), "load_id", "left"
    )
    carried = pl.col("load_id").is_in(shown_as_carried(history, set(rows["load_id"])))
    other_truck = (
        pl.when(pl.col("by").list.len() > 0)
        .then(~pl.col("by").list.contains(pl.col("truck_id")))
        .otherwise(pl.col("given_to") != pl.col("truck_id"))
    )
    put_off = ~carried & (pl.col("pickup_at") > pl.col("depart_at") + pl.duration(seconds=1))
    return legs.join(rows.filter(other_truck | put_off), on="load_id", how="semi")


def shown_as_carried(history: History, load_ids: set[str]) -> set[str]:
    among = pl.col("load_id").is_in(load_ids)
    moved = history.moves.filter(among, pl.col("status") == "loaded")
    marked = history.loads.filter(among, is_under_way())
    return {*moved["load_id"], *marked["load_id"]}


def _unanswered(legs: pl.DataFrame, history: History) -> pl.DataFrame:
    """A truck that has reported since the haul was due is left to that report."""
    lapses = _lapses(history.loads.join(legs, on="load_id", how="semi"))
    hauled = shown_as_carried(history, set(lapses["load_id"]))
    hauls = legs.join(history.trucks.select("truck_id", "as_of"), on="truck_id")
    reported = hauls.filter(pl.col("as_of") > pl.col("depart_at"))["load_id"].drop_nulls()
    return lapses.filter(~pl.col("load_id").is_in([*hauled, *reported]))


def _lapses(loads: pl.DataFrame) -> pl.DataFrame:
    """When each load is declined or runs out of time to be accepted, for those that do."""
    promised = is_promised() | pl.col("truck_id").is_not_null()
    lapse = pl.min_horizontal("declined_at", pl.when(~promised).then("respond_by"))
    return loads.select("load_id", lapse=lapse).drop_nulls()
