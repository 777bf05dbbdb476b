"""What a header says of itself: "Pickup (UTC)", "rate_per_km", "Miles (empty)"."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from dva_pipeline.geo.time_zones import zone_named
from dva_pipeline.ingest.headers.synonyms import header_key

CURRENCIES = "usd cad mxn eur gbp aud nzd chf inr brl zar idr jpy cny pln sek"

_BRACKET = r"[(\[]([^)\]]*)[)\]]"
_MILE, _KM = r"(?:miles?|mi)", r"(?:kms?|kilomet[a-z]+)"
_SPELLED_OUT = {
    r"\brpm\b": "rate per mile",
    r"\bdead head\b": "deadhead",
    r"\bline haul": "linehaul",
    r"\ball in(clusive)?\b": "allin",
    r"\bper(?=mile|km)": "per ",
}
# Each qualifier, with the words for each of its values. They are taken out of a header in order.
_QUALIFIERS = {
    "day_order": {"day": r"dd? mm? yy(yy)?|dmy", "month": r"mm? dd? yy(yy)?|mdy"},
    "per": {
        "mile": rf"per (loaded )?{_MILE}",
        "km": rf"per (loaded )?{_KM}",
        "load": r"per (load|trip|order|leg|truck)",
        "other": r"per \w+",
    },
    "unit": {
        "km": _KM,
        "miles": _MILE,
        "metres": r"meters|metres",
        "minutes": r"minutes|mins?",
        "seconds": r"seconds|secs?",
        "hours": r"hours?|hrs?",
        "percent": r"percent(age)?|pct",
        "cents": r"cents",
        "thousands": r"thousands|000 ?s?",
    },
    "scope": {
        "part": r"(excl?|ex|excluding|without|before) (fuel|fsc|surcharges?|accessorials)( \w+)*",
        "total": r"(incl?|including|with) (fuel|fsc|surcharges?|accessorials)( \w+)*|allin|total",
    },
    "leg": {"empty": r"empty|deadhead|dh|mt|unloaded|bobtail", "loaded": r"loaded|ld|laden"},
    "certainty": {"actual": r"actual", "planned": r"planned|scheduled|sched|est|estimated"},
    "noise": {"": rf"{CURRENCIES.replace(' ', '|')}|dollars|in|yyyy mm dd|hh mm( ss)?|24 ?h|iso"},
}


@dataclass(frozen=True)
class Heading:
    text: str
    name: str  # the key of what stands outside any brackets
    words: tuple[str, ...]  # of that, those that are no qualifier
    remark: str  # what the brackets hold that is no qualifier
    zone: str | None = None
    day_order: str | None = None
    per: str | None = None
    unit: str | None = None
    scope: str | None = None
    leg: str | None = None
    certainty: str | None = None

    @property
    def key(self) -> str:
        return header_key(self.text)

    @property
    def stem(self) -> str:
        return "".join(self.words)


@lru_cache(maxsize=2**12)
def parse_heading(header: str) -> Heading:
    text = unicodedata.normalize("NFKC", header)
    outside, zone = _without_zone(re.sub(_BRACKET, " ", text))
    remarks = []
    for remark in re.split("[,;]", ",".join(re.findall(_BRACKET, text))):
        named = None if _is_estimate(remark) else zone_named(remark)
        zone = zone or named
        # "(MT)" is a zone on a time, and empty on a distance.
        remarks += [] if named and remark.strip().upper() != "MT" else [remark]
    parts = [words_of(outside), words_of(" ".join(remarks))]
    found: dict[str, str] = {}
    for qualifier, values in _QUALIFIERS.items():
        for value, pattern in values.items():
            rest = [re.sub(rf"\b(?:{pattern})\b", " ", part) for part in parts]
            if rest != parts:
                found.setdefault(qualifier, value)
            parts = rest
    found.pop("noise", None)
    if outside.rstrip().endswith(("MT", "mt")) or re.search(r"(?i)miles?[\W_]+mt\W*$", text):
        found["leg"] = "empty"
    remark = " ".join(parts[1].split())
    return Heading(header, header_key(outside), tuple(parts[0].split()), remark, zone, **found)


def words_of(text: str) -> str:
    """In lower case, with single spaces, and with signs and short forms spelled out."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).casefold()
    text = re.sub(rf"/ ?(?=(?:{_MILE}|{_KM}|cwt|tons?|lbs?|kg|hr|hour|load)\b)", " per ", text)
    text = text.replace("%", " percent ").replace("¢", " cents ")
    text = " ".join(re.findall(r"[^\W_]+", text))
    for short, spelled in _SPELLED_OUT.items():
        text = re.sub(short, spelled, text)
    return text


def _without_zone(name: str) -> tuple[str, str | None]:
    """A name less the zone that ends it: pickup_utc, "Pickup Central Time", PickupUTC."""
    for start in re.finditer(r"[\s_.]+(?=\S)|(?<=[a-z])(?=[A-Z])|-(?=[A-Za-z])", name):
        head, tail = name[: start.start()], name[start.end() :].strip(" *")
        if head.strip() and tail[:1].isalpha() and not _is_estimate(tail):
            zone = zone_named(tail) or zone_named(tail.replace("_", " "))
            if zone:
                return head, zone
    return name, None


def _is_estimate(word: str) -> bool:
    return word.strip() in ("Est", "Est.", "est.")
