"""The `load_decisions` table: each load's price, and the reason in a dispatcher's words."""

from dataclasses import replace

import numpy as np
import polars as pl

from dva_pipeline.planning.core.arrays import NONE, Bools, Ints
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.networks import choices
from dva_pipeline.planning.outputs.plan_tables import named
from dva_pipeline.planning.outputs.prices import Prices
from dva_pipeline.planning.travel.hours import CYCLE, DUTY_WINDOW, MOST_DRIVING, keeps_hours
from dva_pipeline.planning.travel.trips import can_pull, due_home


def load_decisions(
    problem: Problem, prices: Prices, carrier: Ints, firm: Bools, equipment: pl.Series
) -> pl.DataFrame:
    """One row for each load. `carrier` has its truck, which is provisional unless it is `firm`."""
    rows = priced_loads(problem, prices, np.arange(len(firm)), equipment).with_columns(
        truck_id=named(problem.truck_ids, carrier), firm=pl.Series(firm, dtype=pl.Boolean)
    )
    carried = pl.col("truck_id").is_not_null()
    left = pl.when("committed").then(pl.lit("uncovered")).otherwise(pl.lit("decline"))
    later = ~pl.col("firm") & ~pl.col("committed")
    why_not = pl.when(later).then(pl.format("not yet: {}; later plans look again", why_left()))
    return rows.with_columns(
        decision=pl.when(carried).then(pl.lit("accept")).otherwise(left),
        reason=pl.when(carried).then(_why_carried()).otherwise(why_not.otherwise(why_left())),
    )


def priced_loads(
    problem: Problem, prices: Prices, load: Ints, equipment: pl.Series
) -> pl.DataFrame:
    """Loads with their prices to the cent, and the facts that a reason is made from."""
    loads, geography = problem.loads[load], problem.geography
    revenue, cost, onward = (
        part.round(2) for part in (loads.revenue, prices.cost, prices.destination_value)
    )
    net = (loads.revenue - prices.break_even).round(2) + 0.0
    return pl.DataFrame(
        {
            "load_id": problem.load_ids.gather(load),
            "origin": geography.names.gather(geography.region_of[loads.origin]),
            "destination": geography.names.gather(geography.region_of[loads.destination]),
            "pickup_at": problem.clock.times(loads.pickup_at),
            "revenue": revenue,
            "cost": cost,
            "origin_value": (revenue - cost + onward - net).round(2) + 0.0,
            "destination_value": onward + 0.0,
            "net_value": net,
            "break_even_revenue": (revenue - net).round(2) + 0.0,
            "committed": loads.committed,
            "contested": prices.contested,
            "loaded_cost": loads.miles * problem.settings.costs.loaded_per_mile,
            "obstacle": _obstacles(problem, load, ~prices.reachable, equipment),
        }
    )


def whole(amount: pl.Expr) -> pl.Expr:
    """Money in a sentence: to the unit, with thousands set apart, or to the cent when small."""
    digits = amount.abs().round().cast(pl.Int64).cast(pl.String)
    grouped = digits.str.reverse().str.replace_all(r"(\d{3})\B", "$1,").str.reverse()
    cents = amount.abs().round(2).cast(pl.Decimal(scale=2), strict=False).cast(pl.String)
    return pl.when(amount.abs() < 10).then(cents).otherwise(grouped)


def why_taken() -> pl.Expr:
    """Why a load of `priced_loads` that pays more than its break-even is worth taking."""
    anyway = "worth taking at any price, as a truck is wanted in {} even if it goes empty"
    return (
        pl.when(pl.col("break_even_revenue") <= 0)
        .then(pl.format(anyway, "destination"))
        .otherwise(pl.format("pays {} over break-even", whole(pl.col("net_value"))))
    )


def _why_carried() -> pl.Expr:
    net = pl.col("net_value")
    why = (
        pl.when(net < 0)
        .then(pl.format("committed, so it goes although it pays {} under break-even", whole(net)))
        .when(net == 0)
        .then(pl.lit("as good as anything else that its truck could do"))
        .otherwise(why_taken())
    )
    return pl.when("firm").then(why).otherwise(why + "; its truck is provisional")


def why_left() -> pl.Expr:
    """Why a load of `priced_loads` is better left, or cannot be had."""
    net, revenue = pl.col("net_value"), pl.col("revenue")
    stranding = whole(pl.col("origin_value") - pl.col("destination_value"))
    cause = (
        pl.when(revenue < pl.col("loaded_cost"))
        .then(pl.lit("it does not cover its own miles"))
        .when(revenue < pl.col("cost"))
        .then(pl.lit("it does not cover the deadhead to the pickup"))
        .when("contested")
        .then(pl.lit("the trucks that can reach it have better loads"))
        .otherwise(
            pl.format(
                "the truck would earn {} less after delivering in {}", stranding, "destination"
            )
        )
    )
    return (
        pl.when(pl.col("obstacle").is_not_null())
        .then("obstacle")
        .when("committed")
        .then(pl.lit("the trucks that can reach it are needed for other committed loads"))
        .when(net == 0)
        .then(pl.lit("the trucks that can reach it are planned for other work"))
        .otherwise(pl.format("pays {} under break-even: {}", whole(net), cause))
    )


def _obstacles(problem: Problem, load: Ints, blocked: Bools, equipment: pl.Series) -> pl.Series:
    """For each blocked load, the rule without which a truck could take it."""
    obstacles = pl.Series([None] * len(load), dtype=pl.String)
    if not blocked.any():
        return obstacles
    load, clock = load[blocked], problem.clock
    loads = problem.loads[load]
    kinds = np.unique(problem.fleet.equipment)
    trailer = equipment.filter(blocked).fill_null("truck")
    facts = pl.DataFrame(
        {
            "trailer": trailer,
            "pickup_by": _clock_times(problem, loads.pickup_by),
            "deliver_by": _clock_times(problem, np.nan_to_num(loads.deliver_by, posinf=0)),
            "beyond": problem.load_period[load] >= clock.horizon,
            "owned": can_pull(kinds, loads.equipment[:, None]).any(axis=1),
            **{rule: _reachable(eased, load) for rule, eased in _eased(problem).items()},
        }
    )
    why = (
        pl.when("beyond")
        .then(pl.lit("its pickup is after the planning horizon"))
        .when(~pl.col("owned"))
        .then(pl.format("the fleet has no {}", "trailer"))
        .when("as_it_is")
        .then(pl.lit("the trucks that can reach it are needed for committed loads"))
        .when("home")
        .then(pl.lit("the drivers who can reach it would not get home in time"))
        .when("hours")
        .then(pl.lit("the drivers who are near enough lack the hours of service"))
        .when("delivery")
        .then(pl.format("no {} can deliver by {}", "trailer", "deliver_by"))
        .otherwise(pl.format("no {} can arrive by {}", "trailer", "pickup_by"))
    )
    return obstacles.scatter(np.flatnonzero(blocked), facts.select(why).to_series())


def _eased(problem: Problem) -> dict[str, Problem | None]:
    """The problem with one rule after another lifted, or None where that changes nothing."""
    fleet, loads, logged = problem.fleet, problem.loads, np.flatnonzero(keeps_hours(problem.fleet))
    roaming = replace(problem, fleet=replace(fleet, home=np.full(len(fleet), NONE)))
    full = {
        "drive_hours_left": MOST_DRIVING,
        "duty_hours_left": DUTY_WINDOW,
        "cycle_hours_left": CYCLE,
    }
    rested = replace(problem, fleet=roaming.fleet.updated(logged, **full))
    unhurried = replace(rested, loads=replace(loads, deliver_by=np.full(len(loads), np.inf)))
    return {
        "as_it_is": problem,
        "home": roaming if due_home(fleet).any() else None,
        "hours": rested if len(logged) else None,
        "delivery": unhurried if np.isfinite(loads.deliver_by).any() else None,
    }


def _reachable(problem: Problem | None, load: Ints) -> Bools:
    if problem is None:
        return np.zeros(len(load), dtype=bool)
    return np.isin(load, choices.takes(problem, problem.fleet, load).load)


def _clock_times(problem: Problem, hours: np.ndarray) -> pl.Series:
    """As a dispatcher says them: the day is named unless it is the plan's own."""
    times = problem.clock.times(hours).dt.convert_time_zone(problem.settings.timezone)
    today = times.dt.date() == problem.clock.start.astimezone(problem.settings.zone).date()
    return times.dt.strftime("%H:%M").zip_with(today, times.dt.strftime("%H:%M on %a %-d %b"))
