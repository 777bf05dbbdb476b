"""The experiments that Powell (1988) reports, repeated on generated carriers."""

import argparse
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any, get_args

import numpy as np
import polars as pl
from scipy.optimize import minimize_scalar

from dva_pipeline.domain.settings import Settings
from dva_pipeline.domain.settings.schema import EndEffect
from dva_pipeline.planning.core.arrays import Floats, totals
from dva_pipeline.planning.core.build import build_problem
from dva_pipeline.planning.core.links import Flows, Links
from dva_pipeline.planning.core.problem import Problem
from dva_pipeline.planning.core.truck_values import TruckValues
from dva_pipeline.planning.models import simple_recourse, solve
from dva_pipeline.planning.models.recourse.layered_network import LayeredNetwork
from dva_pipeline.planning.models.recourse.on_flows import improving_flows, line_search
from dva_pipeline.planning.models.recourse.on_fractions import gradient
from dva_pipeline.planning.models.recourse.profits import LinkProfits
from dva_pipeline.planning.networks.network import (
    Network,
    empty_links,
    forecast_links,
    hold_links,
    horizon_links,
)
from dva_pipeline.planning.night import forecast_demand
from dva_pipeline.planning.values.end_effects import daily_earnings
from dva_pipeline.planning.values.salvage import backward_recursion, salvage_values
from dva_pipeline.planning.values.usual_week import repeated_loads
from dva_pipeline.simulation.carriers import Profile, generate_carrier

Row = dict[str, Any]

BRUTE_FORCE_WEEKS = {0.3: 3, 0.6: 8}  # the paper's number of stages for each α
FINE = 10_000  # units of flow in a truck, so that rounding does not show in a loss


def first_night(profile: Profile, horizon_days: int) -> Problem:
    settings = Settings.model_validate({"plan": {"horizon_days": horizon_days}})
    history = generate_carrier(profile).history()
    forecast = forecast_demand(history, settings)
    problem = build_problem(history, forecast, settings)
    problem = salvage_values(history, problem).attach(problem)
    # In hundredths, the min-cost flows and the LPs all see the same forecast.
    return replace(problem, unbooked=problem.unbooked.round(2))


def under(problem: Problem, model: str, options: Row | None = None, **plan: Any) -> Problem:
    plan |= {"model": model, "horizon_days": problem.settings.plan.horizon_days}
    settings = Settings.model_validate({"plan": plan, "models": {model: options or {}}})
    return replace(problem, settings=settings)


def best_flows(problem: Problem, links: Links, periods: int, supply: Floats) -> tuple[Flows, float]:
    """The optimum of a network after whose last period nothing counts."""
    nothing = TruckValues.flat(np.zeros((periods + 1, problem.regions)), periods)
    solution = Network(problem, links, nothing, FINE).solve(supply)
    return solution.flows, solution.objective


def end_effects(problem: Problem) -> Iterator[Row]:
    """Each end effect's first week, against that of a network with all the weeks that count.

    That network discounts its later weeks and salvage values do not, which counts against them.
    """
    for discount, weeks in BRUTE_FORCE_WEEKS.items():
        periods, days = range(7 * weeks), range(7, 7 * weeks)
        later = forecast_links(problem, repeated_loads(problem, periods))
        later = Links.join([later, empty_links(problem, days), hold_links(problem, days)])
        later = later[later.period >= 7]
        later = replace(later, gain=later.gain * discount ** (later.period // 7))
        every = Links.join([horizon_links(problem, problem.unbooked), later])
        exact, best = best_flows(problem, every, len(periods), problem.supply)
        for effect in get_args(EndEffect):
            chosen = under(problem, "fractional-network", end_effect=effect, discount=discount)
            flows = solve(chosen).flows
            links = flows.links
            arrival = np.minimum(links.arrival, problem.clock.span - 1)
            left = problem.supply + totals(problem.grid, arrival, links.destination, flows.trucks)
            left[:7] = 0
            earned = links.gain @ flows.trucks + best_flows(problem, later, len(periods), left)[1]
            yield {
                "α": str(discount),
                "end effect": effect,
                "same flows on day 1, %": same_flows(flows, exact, days=1),
                "same flows in week 1, %": same_flows(flows, exact, days=7),
                "profit lost, %": 100 * (1 - earned / best),
            }


def same_flows(flows: Flows, exact: Flows, days: int) -> float:
    keys = ["kind", "period", "origin", "destination"]
    ours, theirs = (
        pl.DataFrame({key: getattr(side.links, key) for key in keys} | {"trucks": side.trucks})
        .filter(pl.col("period") < days)
        .group_by(keys)
        .sum()
        for side in (flows, exact)
    )
    shared = ours.join(theirs, on=keys).select(pl.min_horizontal("trucks", "trucks_right").sum())
    return 100 * shared.item() / theirs["trucks"].sum()


def textbook_flows(layers: LayeredNetwork, profits: LinkProfits) -> Iterator[Floats]:
    """Frank-Wolfe as the paper has it: one slope for a link, and a line search."""
    every = np.arange(len(layers.links))
    trucks = simple_recourse.link_flows(layers, np.isin(every, layers.holds) * 1.0)
    while True:
        linear = replace(
            layers.links, capacity=np.inf, gain=profits.mean_slopes(every, trucks, 0.01)
        )
        target = layers.linear_optimum(linear).units[: len(every)]
        trucks = line_search(profits, trucks, target)
        yield trucks


def textbook_fractions(layers: LayeredNetwork, profits: LinkProfits) -> Iterator[Floats]:
    """The same on θ, where the subproblem sends all of a node's trucks down its best link."""
    every = np.arange(len(layers.links))
    fractions = np.isin(every, layers.holds) * 1.0

    def loss(step: float, change: Floats) -> float:
        return -profits.total(simple_recourse.link_flows(layers, fractions + step * change))

    while True:
        linearization = simple_recourse.linearize(layers, profits, fractions, 0.01)
        worth = gradient(layers, fractions, linearization).links
        tops = np.flatnonzero(worth == np.maximum.reduceat(worth, layers.first[:-1])[layers.tail])
        change = -fractions
        change[tops[np.diff(layers.tail[tops], prepend=-1) > 0]] += 1
        step = minimize_scalar(loss, args=(change,), bounds=(0, 1), options={"xatol": 1e-4}).x
        fractions = fractions + step * change
        yield simple_recourse.link_flows(layers, fractions)


def frank_wolfe(problem: Problem) -> Iterator[Row]:
    """Progress toward the optimum, as a share of what it adds to leaving every truck standing."""
    layers = LayeredNetwork.of(under(problem, "simple-recourse"))
    profits = LinkProfits.of(layers)
    standing = np.isin(np.arange(len(layers.links)), layers.holds) * 1.0
    least = profits.total(simple_recourse.link_flows(layers, standing))
    best = min(tangent.bound for _, tangent in islice(improving_flows(layers, profits), 30))
    ours = simple_recourse.fraction_search(layers, profits)
    searches = {
        "textbook, link flows": (textbook_flows(layers, profits), 50),
        "textbook, θ": (textbook_fractions(layers, profits), 200),
        "dva, link flows": ((trucks for trucks, _ in improving_flows(layers, profits)), 30),
        "dva, θ": ((simple_recourse.link_flows(layers, split) for split in ours), 1600),
    }
    target = None
    for name, (search, iterations) in searches.items():
        started = time.process_time()
        steps = [
            (profits.total(z), time.process_time() - started) for z in islice(search, iterations)
        ]
        profit, seconds = np.array(steps).T
        share = 100 * (np.maximum.accumulate(profit) - least) / (best - least)
        target = share[17] if target is None else target
        row: Row = {
            "form": name,
            "% after 7": share[6],
            "% after 18": share[17],
            "% at the end": share[-1],
        }
        for goal, level in (("the first's 18th", target), ("99%", 99)):
            reached = np.flatnonzero(share >= level)
            row[f"iterations to {goal}"] = float(reached[0] + 1) if len(reached) else np.nan
            row[f"seconds to {goal}"] = seconds[reached[0]] if len(reached) else np.nan
        yield row


def recourse_times(problem: Problem) -> Iterator[Row]:
    def seconds(model: str, options: Row | None = None) -> float:
        started = time.process_time()
        solve(under(problem, model, options))
        return time.process_time() - started

    deterministic = min(seconds("fractional-network") for _ in range(2))
    for name, taken in {
        "fractional-network": deterministic,
        "simple-recourse, link flows": seconds("simple-recourse"),
        "simple-recourse, θ": seconds("simple-recourse", {"variables": "fractions"}),
        "null-recourse": seconds("null-recourse"),
    }.items():
        yield {"model": name, "seconds": taken, "times the first": taken / deterministic}


def settling(problem: Problem) -> Iterator[Row]:
    """How far eq. 72's η_i, a region's value over the mean, is from its limit."""

    def relative(days: int) -> Floats:
        values = backward_recursion(problem.activity, 7, problem.regions, days)[0]
        return values - values.mean()

    for days in (3, 5, 7, 10, 14, 21, 28):
        error = 100 * np.abs(relative(days) - relative(days + 210)) / daily_earnings(problem)
        yield {
            "horizon, days": str(days),
            "mean error, % of a day's earnings": error.mean(),
            "worst region's": error.max(),
        }


def print_means(title: str, rows: Iterable[Row]) -> None:
    """The mean over the carriers. A dash is a goal that was missed on one of them."""
    table = pl.DataFrame(list(rows))
    table = table.group_by(pl.selectors.string(), maintain_order=True).mean()
    print(f"\n{title}\n\n| {' | '.join(table.columns)} |\n|{' --- |' * table.width}")
    for row in table.iter_rows():
        cells = (cell if isinstance(cell, str) else f"{cell:.2f}" for cell in row)
        print(f"| {' | '.join('–' if cell == 'nan' else cell for cell in cells)} |", flush=True)


EXPERIMENTS: list[tuple[str, Callable[[Problem], Iterator[Row]], int]] = [
    ("End effects against a brute-force horizon (the paper: the last two win)", end_effects, 7),
    ("Frank-Wolfe (the paper: θ takes 7 iterations for 18, five times faster)", frank_wolfe, 10),
    ("Recourse against a deterministic network (the paper: 3 to 10 times)", recourse_times, 10),
    ("Eq. 72 (the paper: settled past 10 days)", settling, 10),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--carriers", type=int, default=3, help="how many seeds to average")
    parser.add_argument("--regions", type=int, default=60)
    parser.add_argument("--trucks", type=int, default=300)
    size = parser.parse_args()
    profiles = [Profile(seed, size.regions, size.trucks) for seed in range(size.carriers)]
    nights = {days: [first_night(profile, days) for profile in profiles] for days in (7, 10)}
    for title, experiment, days in EXPERIMENTS:
        print_means(title, (row for problem in nights[days] for row in experiment(problem)))


if __name__ == "__main__":
    main()
