"""A place's time zone, found offline from its coordinates."""

from collections.abc import Iterable
from functools import lru_cache


def zone_names(lat: Iterable[float | None], lon: Iterable[float | None]) -> list[str | None]:
    """The IANA name of the zone at each point, or None where the point is not known."""
    return [_zone_at(*point) for point in zip(lat, lon, strict=True)]


@lru_cache(maxsize=100_000)
def _zone_at(lat: float | None, lon: float | None) -> str | None:
    from tzfpy import get_tz  # only when a zone is needed

    return None if lat is None or lon is None else get_tz(lon, lat) or None
