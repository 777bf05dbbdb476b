import duckdb
import numpy as np
import polars as pl
import pytest

from dva_pipeline import connect
from dva_pipeline.geo.distance import great_circle_miles
from dva_pipeline.ingest import init_workspace


def test_a_quarter_of_the_equator_is_a_quarter_of_the_way_round():
    assert great_circle_miles(0.0, 0.0, 0.0, 90.0) == pytest.approx(24_874 / 4, rel=1e-4)


def test_arrays_expressions_and_the_sql_macro_agree(tmp_path):
    ends = np.random.default_rng(0).uniform(-1, 1, (200, 4)) * [90, 180, 90, 180]
    points = pl.DataFrame(ends, schema=list("abcd"))
    views: duckdb.DuckDBPyConnection = connect(init_workspace(tmp_path))
    views.register("points", points)
    in_sql = views.sql("SELECT road_miles(a, b, c, d) / 1.2 FROM points").pl().to_series()
    in_polars = points.select(great_circle_miles(*map(pl.col, "abcd"))).to_series()
    assert great_circle_miles(*ends.T) == pytest.approx(in_sql.to_numpy())
    assert in_polars.to_numpy() == pytest.approx(in_sql.to_numpy())
