"""Forecasts of sparse freight, lane by lane: long Polars frames in and out."""

from forecasting.errors import ForecastError
from forecasting.forecast import LaneForecast, forecast_lanes

__all__ = ["ForecastError", "LaneForecast", "forecast_lanes"]
