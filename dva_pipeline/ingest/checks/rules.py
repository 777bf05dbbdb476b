"""What makes a record's values plausible."""

from dataclasses import dataclass
from typing import Literal

import polars as pl

from dva_pipeline.domain.settings import Settings
from dva_pipeline.ingest.headers.kinds import RecordKind, coordinates_of

LONGEST_MILES = 7_000
LONGEST_HOURS = 60 * 24
LONGEST_DOCK_HOURS = 72
FASTEST_MPH = 100
LOWEST_RATE = 0.01
HIGHEST_RATE_OVER_COST = 40
LOW_RATE_OVER_COST = 0.05
SHORT_HAUL_MILES = 100  # shorter hauls are priced by the job, not by the mile
LARGEST_AMOUNT = 10**8


@dataclass(frozen=True)
class Rule:
    """A row fails when its measure is out of bounds, or for `present`, null."""

    name: str
    field: str
    measure: pl.Expr
    fault: str  # completes 'miles "-5" ...'
    least: float | None = None
    most: float | None = None
    test: Literal["present", "unique", "between"] = "between"
    # Unless this is set, a required field rejects its row, and another is left unused.
    effect: Literal["reject", "warn"] | None = None


def plausibility_rules(kind: RecordKind, settings: Settings) -> list[Rule]:
    points = [coordinates_of(place) for place in kind.places] or [("lat", "lon")]
    rules = [
        _range(*bounds) for lat, lon in points for bounds in ((lat, -90, 90), (lon, -180, 180))
    ]
    match kind.name:
        case "moves":
            rules += _trip_rules("depart_at", "arrive_at", settings)
            rules += [_range(field, 0, LARGEST_AMOUNT) for field in ("order_revenue", "cost")]
            called_off = pl.col("cancelled").cast(pl.Int8)
            fault = "says that no truck drove it"
            rules += [
                Rule("move_was_driven", "cancelled", called_off, fault, most=0, effect="reject")
            ]
        case "loads":
            rules += _trip_rules("pickup_at", "deliver_at", settings)
            rules += [_in_order("pickup_at", field) for field in ("pickup_by", "deliver_by")]
            rules += [
                _range(f"{work}_hours", 0, LONGEST_DOCK_HOURS) for work in ("loading", "unloading")
            ]
        case "stops":
            rules += [
                _in_order("opens_at", "closes_at"),
                _range("dock_hours", 0, LONGEST_DOCK_HOURS),
            ]
        case "places":
            rules += [_range("dock_hours", 0, LONGEST_DOCK_HOURS)]
        case "trucks":
            limits = {"drive_hours_left": 24, "duty_hours_left": 24, "cycle_hours_left": 168}
            rules += [_range(field, 0, most) for field, most in limits.items()]
            rules += [_in_order("off_from", "off_until")]
            dearest = _highest_rate(settings)
            rules += [_range(field, 0, dearest) for field in ("loaded_per_mile", "empty_per_mile")]
        case "distances":
            rules += [_range("miles", 0, LONGEST_MILES), _range("hours", 0, LONGEST_HOURS)]
    return rules


def _trip_rules(start: str, end: str, settings: Settings) -> list[Rule]:
    miles, straight, revenue = pl.col("miles"), pl.col("straight_miles"), pl.col("revenue")
    # Exports write 0 for a distance that nobody entered.
    stated = pl.when((miles == 0) & (straight > 1)).then(-1).otherwise(miles)
    distance = pl.when(stated.is_between(0, LONGEST_MILES)).then(miles).otherwise(straight)
    hours = _hours(start, end)
    speed = pl.when(hours >= 0).then(distance / hours.clip(1 / 60))
    rate = revenue / distance.clip(SHORT_HAUL_MILES)
    if start == "depart_at":  # an empty leg earns nothing, and one leg may carry an order's charge
        rate = pl.when(revenue != 0).then(rate)
    highest = _highest_rate(settings)
    return [
        Rule("miles_in_range", "miles", stated, "is no likely distance", 0, LONGEST_MILES),
        Rule(
            f"{end}_after_{start}",
            end,
            hours,
            f"is before {start}, or months after",
            0,
            LONGEST_HOURS,
        ),
        Rule("plausible_speed", end, speed, f"implies over {FASTEST_MPH} mph", most=FASTEST_MPH),
        Rule(
            "plausible_rate_per_mile",
            "revenue",
            rate,
            f"is a rate outside {LOWEST_RATE} to {highest:,.0f} a mile. That limit follows "
            "costs.loaded_per_mile, so set [costs] in the currency of your files",
            LOWEST_RATE,
            highest,
        ),
        Rule(
            "revenue_is_for_the_load",
            "revenue",
            pl.when(revenue > 0, distance >= SHORT_HAUL_MILES).then(rate),
            "is so low that it may be a rate per mile. If so, put (per mile) in its header",
            least=LOW_RATE_OVER_COST * settings.costs.loaded_per_mile,
            effect="warn",
        ),
        Rule(
            "miles_fit_places",
            "miles",
            pl.when(miles > 0).then((miles + 50) / straight.clip(1)),
            "is far less than the straight line between its places, so one may be misplaced",
            least=0.7,
            effect="warn",
        ),
    ]


def _highest_rate(settings: Settings) -> float:
    """Tied to the carrier's costs, so that it holds in any currency."""
    return HIGHEST_RATE_OVER_COST * max(settings.costs.loaded_per_mile, 1.25)


def _hours(start: str, end: str) -> pl.Expr:
    return (pl.col(end) - pl.col(start)).dt.total_seconds() / 3600


def _range(field: str, least: float, most: float) -> Rule:
    fault = f"is not between {least:,.0f} and {most:,.0f}"
    return Rule(f"{field}_in_range", field, pl.col(field), fault, least, most)


def _in_order(start: str, end: str) -> Rule:
    return Rule(f"{end}_after_{start}", end, _hours(start, end), f"is before {start}", least=0)
