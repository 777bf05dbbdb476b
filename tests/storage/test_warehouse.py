"""A file loads in one transaction, which must not hold every chunk of it in memory."""

import weakref

import numpy as np
import polars as pl

from dva_pipeline.storage.warehouse import open_warehouse


def test_lent_rows_are_let_go_before_the_transaction_ends(tmp_path):
    numbers = np.arange(1000)
    held = weakref.ref(numbers)
    with open_warehouse(tmp_path / "warehouse.duckdb") as warehouse, warehouse.transaction():
        with warehouse.lending("lent", pl.DataFrame({"number": numbers})):
            del numbers
            assert held() is not None
            assert warehouse.value("SELECT sum(number) FROM lent") == 999 * 1000 / 2
        pl.Series([1]).sum()  # Polars lets go of NumPy arrays when it is next called
        assert held() is None
