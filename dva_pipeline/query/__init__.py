"""SQL over the history, the plans and the backtests."""

from dva_pipeline.query.connection import connect

__all__ = ["connect"]
