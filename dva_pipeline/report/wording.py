"""Numbers and dates as the report writes them."""

from datetime import date


def number(value: float, decimals: int = 0, sign: str = "") -> str:
    return f"{value:{sign}z,.{decimals}f}".replace("-", "−")


def decimals_for(largest: float) -> int:
    """Whole units for truckloads, and cents where the amounts are small."""
    return 0 if abs(largest) >= 50 else 2


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def short_date(day: date) -> str:
    return f"{day:%a} {day.day} {day:%b}"


def duration(hours: float) -> str:
    minutes = round(hours * 60)
    return f"{max(minutes, 1)} min" if minutes < 60 else f"{round(hours, 1):,g} h"
