"""Forecasts of sparse freight, lane by lane: long Polars frames in and out.

Start at `forecast.py`, and then `methods.py`, which joins the network's total (`network.py`), each
lane's share of it (`shares.py`) and its weekly profile (`profiles.py`).
"""

from forecasting.errors import ForecastError
from forecasting.evaluation import evaluate_forecasts, score_forecasts
from forecasting.forecast import LaneForecast, forecast_lanes
from forecasting.sampling import sample_futures

__all__ = [
    "ForecastError",
    "LaneForecast",
    "evaluate_forecasts",
    "forecast_lanes",
    "sample_futures",
    "score_forecasts",
]
