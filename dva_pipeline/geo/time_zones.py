"""Time zones: a place's, found offline from its coordinates, and those that people name."""

import re
from collections.abc import Iterable
from functools import cache, lru_cache
from zoneinfo import available_timezones

from dva_pipeline.domain.settings.sources import LOCAL

# People write "CST" all year for the clock in Chicago, so each word stands for a region's clock.
_WORDS = {
    LOCAL: "local",
    "UTC": "utc gmt z zulu",
    "America/Halifax": "atlantic ast adt",
    "America/New_York": "eastern et est edt",
    "America/Chicago": "central ct cst cdt",
    "America/Denver": "mountain mt mst mdt",
    "America/Phoenix": "arizona",
    "America/Los_Angeles": "pacific pt pst pdt",
    "America/Anchorage": "alaska akst akdt",
    "Pacific/Honolulu": "hawaii hst",
    "Europe/London": "bst",
    "Europe/Paris": "cet cest mez mesz",
    "Europe/Athens": "eet eest",
    "Asia/Kolkata": "ist",
    "Australia/Sydney": "aest aedt",
}
_ZONES = {word: zone for zone, words in _WORDS.items() for word in words.split()}
_OFFSET = r"(?:utc|gmt)? ?([+-]) ?(0?\d|1[0-4])(?::?([0-5]\d))?"


def zone_names(lat: Iterable[float | None], lon: Iterable[float | None]) -> list[str | None]:
    """The IANA name of the zone at each point, or None where the point is not known."""
    return [_zone_at(*point) for point in zip(lat, lon, strict=True)]


def zone_named(text: str) -> str | None:
    """The zone that "CT", "Central Time" or "UTC-5" names: an IANA name, "-05:00", or LOCAL."""
    name = text.strip().casefold().replace("\u2212", "-")
    if offset := re.fullmatch(_OFFSET, name):
        return f"{offset[1]}{int(offset[2]):02}:{offset[3] or '00'}"
    if "/" in name and name.replace(" ", "_") in _iana_names():
        return _iana_names()[name.replace(" ", "_")]
    words = re.sub(r"\b(in|us|standard|daylight|time|zone)\b|\(.*\)", " ", name).split()
    return _ZONES.get(" ".join(words))


@lru_cache(maxsize=100_000)
def _zone_at(lat: float | None, lon: float | None) -> str | None:
    from tzfpy import get_tz  # only when a zone is needed

    return None if lat is None or lon is None else get_tz(lon, lat) or None


@cache
def _iana_names() -> dict[str, str]:
    return {name.casefold(): name for name in available_timezones()}
