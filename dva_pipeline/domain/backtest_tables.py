"""The tables that a backtest publishes."""

import polars as pl

from dva_pipeline.domain.tables import Column, Table, amount, count, moment, money, text

_ID = text("backtest_id", "The backtest. Later ones sort after earlier ones.")
_POLICY = text("policy", "A model's name, `greedy`, `dispatcher`, `actual` or `bound`.")


def _day(name: str, meaning: str) -> Column:
    return Column(name, pl.Date(), "date", meaning)


def _interval(name: str, meaning: str) -> tuple[Column, ...]:
    return (
        money(name, meaning),
        money(f"{name}_low", f"The low end of the 95% interval of `{name}`."),
        money(f"{name}_high", "Its high end."),
    )


_BOOKS = (
    money("profit", "Revenue less cost. A move still under way at the end counts pro rata."),
    money("revenue", "What the carried loads paid, likewise pro rata."),
    amount("loaded_miles", "Miles with a load.", "miles"),
    amount("empty_miles", "Miles of deadhead and repositioning.", "miles"),
    count("loads_carried", "Loads picked up.", "loads"),
)

BACKTEST_TABLES: dict[str, Table] = {
    "backtests": Table(
        "backtest and policy",
        (
            _ID,
            moment("finished_at", "When the backtest was published."),
            _day("first_date", "The first date replayed."),
            _day("last_date", "The last date replayed."),
            _POLICY,
            text("kind", "`model`, `rule`, `actual` or `bound`. The bound has only a profit."),
            amount("percent_of_bound", "Profit against the hindsight bound.", "percent"),
            *_BOOKS,
            count("loads_refused", "Loads on offer that were not picked up.", "loads"),
            amount("idle_share", "The part of the fleet's time spent standing.", "share"),
            *_interval("gain", "Profit above the dispatcher rule's."),
            *_interval("shortfall", "Profit below that of the best model or rule."),
            Column("notes", pl.List(pl.String), "", "What to bear in mind about the comparison."),
        ),
    ),
    "backtest_days": Table(
        "backtest, policy and day",
        (_ID, _POLICY, _day("day", "The plan date on which the moves departed."), *_BOOKS),
    ),
    "backtest_moves": Table(
        "move made in a backtest",
        (
            _ID,
            _POLICY,
            text("truck_id", "The truck."),
            text("load_id", "The load that is carried, where it is known."),
            text("status", "`loaded` or `empty`."),
            text("origin", "The place where the move starts."),
            text("destination", "The place where it ends."),
            moment("depart_at", "When it starts."),
            moment("arrive_at", "When the truck is free again."),
            amount("miles", "Its road distance.", "miles"),
            money("revenue", "What the whole move pays."),
            money("cost", "What the whole move costs."),
            amount("share", "The part of it that falls within the backtest.", "share"),
        ),
    ),
}
