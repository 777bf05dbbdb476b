"""The one distance function. `road_miles` in the SQL views is its twin."""

from typing import Any

import numpy as np

EARTH_RADIUS_MILES = 3958.8


def great_circle_miles(lat: Any, lon: Any, to_lat: Any, to_lon: Any) -> Any:
    """Miles between points in degrees, as NumPy arrays, Polars columns or expressions.

    The haversine formula: 2R asin √(sin²(Δφ/2) + cos φ₁ cos φ₂ sin²(Δλ/2)).
    """
    north, to_north = np.radians(lat), np.radians(to_lat)
    across = np.cos(north) * np.cos(to_north) * np.sin(np.radians(to_lon - lon) / 2) ** 2
    haversine = np.sin((to_north - north) / 2) ** 2 + across
    return 2 * EARTH_RADIUS_MILES * np.arcsin(np.sqrt(np.minimum(haversine, 1.0)))
