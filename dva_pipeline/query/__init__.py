"""SQL over the history, the plans and the backtests.

Read `connection.py` first: it makes the views. `answer.py` runs a query for `dva sql`, behind
`guard.py`, and `formats.py` writes the result.
"""

from dva_pipeline.query.connection import connect

__all__ = ["connect"]
