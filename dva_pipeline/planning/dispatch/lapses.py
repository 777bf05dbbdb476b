"""Planned legs that cannot have been driven, as their load was never accepted or was given up."""

import numpy as np
import polars as pl

from dva_pipeline.domain.records import History
from dva_pipeline.planning.core.arrays import Bools
from dva_pipeline.planning.dispatch.news import shown_as_carried


def lapsed_legs(legs: pl.DataFrame, loads: pl.DataFrame, history: History | None) -> Bools:
    """Which rows of a leg table rest on a load that lapsed before it was to be loaded.

    They are its haul, a deadhead to it that had not left by then, and the truck's later legs.
    A truck that has reported since the haul was due is left to that report.
    """
    if history is not None:
        loads = history.loads.join(legs, on="load_id", how="semi")
    status = pl.col("status").fill_null("")
    promised = pl.col("committed") | pl.col("truck_id").is_not_null()
    promised |= status.is_in(["committed", "dispatched"])
    lapse = pl.min_horizontal("declined_at", pl.when(~promised).then("respond_by"))
    lapses = loads.select("load_id", lapse=lapse).drop_nulls()
    if history is not None and lapses.height:
        hauled = shown_as_carried(history, set(lapses["load_id"]))
        hauls = legs.join(history.trucks.select("truck_id", "as_of"), on="truck_id")
        reported = hauls.filter(pl.col("as_of") > pl.col("depart_at"))["load_id"].drop_nulls()
        lapses = lapses.filter(~pl.col("load_id").is_in([*hauled, *reported]))

    if lapses.is_empty():
        return np.zeros(len(legs), dtype=bool)
    rows = legs.join(lapses, on="load_id", how="left", maintain_order="left")
    own = pl.when(pl.col("lapse") < pl.col("depart_at")).then("lapse")
    since = pl.when(pl.col("action") == "empty").then(own.shift(-1)).otherwise(own)
    void = (since < pl.col("depart_at")).fill_null(False).cum_sum().over("truck_id") > 0
    return rows.select(void).to_series().to_numpy()
