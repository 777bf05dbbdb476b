"""An average week of the fleet: the appendix's g_ij(t) and e_ij(t), by its two methods."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from dva_pipeline.domain.records import History
from dva_pipeline.planning.core.arrays import NONE, Floats, Ints, rank_within, totals
from dva_pipeline.planning.core.demand import filled_arrival, move_gain
from dva_pipeline.planning.core.links import Flows, Kind, Links
from dva_pipeline.planning.core.problem import Activity, Problem
from dva_pipeline.planning.core.truck_values import TruckValues
from dva_pipeline.planning.networks.network import (
    HUNDREDTHS,
    Network,
    Solution,
    empty_links,
    forecast_links,
    hold_links,
    join_flows,
)

HISTORY_WEEKS = 26
_SETTLING_PERIODS = 14  # how long a network takes to forget its start, or to feel its end


def week_periods(problem: Problem) -> int:
    return 7 * problem.clock.periods_per_day


def historical_activity(history: History, problem: Problem, fewest_departures: int = 0) -> Activity:
    """Weekly averages of the last six months of moves, with what must have happened between them.

    Flow is conserved truck by truck. A truck holds from its arrival until it next leaves, and
    where its next move starts in another region it went there empty, just in time. Nothing is
    inferred between moves that overlap, or over a gap after which the truck would be retired.
    A region that fewer than `fewest_departures` moves have left gets no rows.
    """
    moves = _moves_in_periods(history, problem)
    if moves.is_empty():
        return problem.activity[:0]
    truck, leave, arrive, origin, destination = (
        moves[name].to_numpy() for name in ("truck", "leave", "arrive", "origin", "destination")
    )
    week, loaded = week_periods(problem), moves["loaded"].to_numpy()
    recorded = Activity.filled(
        leave % week, origin, destination, arrive - leave, loaded, 1.0, moves["gain"].to_numpy()
    )

    is_last = np.append(truck[1:] != truck[:-1], True)
    next_leave = np.where(is_last, 0, np.roll(leave, -1))
    next_origin = np.where(is_last, destination, np.roll(origin, -1))
    longest_gap = problem.settings.plan.retire_after_days * problem.clock.periods_per_day
    follows = ~moves["overlaps"].to_numpy() & (next_leave - arrive <= longest_gap)
    jumped = follows & (next_origin != destination)
    periods = np.where(jumped, problem.empty_periods[destination, next_origin], 0)
    held_until = np.maximum(next_leave - periods, np.minimum(arrive, next_leave))
    cost = problem.empty_cost[destination, next_origin]
    inferred = Activity.filled(
        held_until % week, destination, next_origin, periods, False, 1.0, -cost
    )
    holds = _holds(problem, destination[follows], arrive[follows], held_until[follows])

    # Slots count back from the plan's time, so the later ones of the first week are seen once more.
    seen = np.bincount(np.arange(leave.min(), 0) % week, minlength=week).clip(1)
    departures = np.bincount(np.r_[origin, destination[jumped]], minlength=problem.regions)
    every = _summed(Activity.join([recorded, inferred[jumped], holds]))
    every = every[departures[every.origin] >= fewest_departures]
    return replace(every, trucks=every.trucks / seen[every.slot])


def _moves_in_periods(history: History, problem: Problem) -> pl.DataFrame:
    """Each truck's moves in order, with periods counted back from the plan's time."""
    settings, regions = problem.settings, pl.Enum(problem.geography.names.head(problem.regions))
    start = history.known_at.astimezone(settings.zone).replace(tzinfo=None)

    def periods(column: str) -> pl.Expr:
        wall_clock = (
            pl.col(column).dt.convert_time_zone(settings.timezone).dt.replace_time_zone(None)
        )
        return (wall_clock - start).dt.total_seconds() / (3600 * problem.clock.period_hours)

    recent = pl.col("depart_at") >= history.known_at - timedelta(weeks=HISTORY_WEEKS)
    same_truck = pl.col("truck") == pl.col("truck").shift(-1)
    leave = periods("depart_at").floor().cast(pl.Int64).clip(upper_bound=-1)
    return (
        history.moves.lazy()
        .filter(recent, pl.col("truck_id").is_not_null())
        .with_columns(free_at=filled_arrival("depart_at", "arrive_at", settings))
        .select(
            "depart_at",
            "arrive_at",
            truck=pl.col("truck_id").rank("dense"),
            leave=leave,
            arrive=pl.max_horizontal(periods("free_at").ceil().cast(pl.Int64), leave + 1),
            origin=pl.col("origin_region").cast(regions).to_physical().cast(pl.Int64),
            destination=pl.col("destination_region").cast(regions).to_physical().cast(pl.Int64),
            loaded=pl.col("status") == "loaded",
            gain=move_gain(history, settings),
        )
        .sort("truck", "depart_at", maintain_order=True)
        .with_columns(
            overlaps=(same_truck & (pl.col("depart_at").shift(-1) < pl.col("arrive_at"))).fill_null(
                False
            )
        )
        .collect()
    )


def _holds(problem: Problem, region: Ints, first: Ints, until: Ints) -> Activity:
    """The trucks that stand in each slot and region, from stays of [first, until) periods."""
    week, stays = week_periods(problem), until > first
    region, first, until = region[stays], first[stays], until[stays]
    offset = -int(first.min(initial=0)) // week * week + week
    shape = (offset + week, problem.regions)
    change = totals(shape, first + offset, region) - totals(shape, until + offset, region)
    standing = change.cumsum(axis=0).reshape(-1, week, problem.regions).sum(axis=0)
    slot, where = np.nonzero(standing)
    return Activity.filled(slot, where, where, 1, False, standing[slot, where], 0.0)


def network_activity(problem: Problem) -> Activity:
    """The flows in the middle of a long fractional network, in which the forecast repeats."""
    cycle = cycle_periods(problem)
    first = -(-_SETTLING_PERIODS // cycle) * cycle
    periods = range(first + cycle + _SETTLING_PERIODS)
    loaded_links = forecast_links(problem, repeated_loads(problem, periods))
    links = Links.join([hold_links(problem, periods), loaded_links, empty_links(problem, periods)])
    supply = np.zeros((len(periods) + 1, problem.regions))
    supply[0] = problem.supply.sum(axis=0)
    nothing = TruckValues.flat(np.zeros(supply.shape), len(periods))
    solution = Network(problem, links, nothing, HUNDREDTHS).solve(supply)
    flows = join_flows(solution.flows, _rest_of_one_truck(solution))

    middle = np.flatnonzero((flows.links.period >= first) & (flows.links.period < first + cycle))
    repeated = np.repeat(middle, -(-week_periods(problem) // cycle))
    used = flows.links[repeated]
    slot = used.period - first + cycle * rank_within(repeated)
    loaded, length = used.kind == Kind.FORECAST, used.arrival - used.period
    activity = Activity(
        slot, used.origin, used.destination, length, loaded, flows.trucks[repeated], used.gain
    )
    return activity[slot < week_periods(problem)]


def _rest_of_one_truck(solution: Solution) -> Flows:
    """Where less than one truck passes, the rest of one takes the best moves that have room.

    Otherwise a twentieth of a load would count as a sure one, and an avoided region as a trap.
    """
    links, worth = solution.network.links, solution.margins.one_more
    used = solution.units[: len(links)] / HUNDREDTHS
    node = links.period * worth.shape[1] + links.origin
    onward = worth[np.minimum(links.arrival, len(worth) - 1), links.destination]
    order = np.lexsort((-(links.gain + onward).round(2), node))
    room = (links.capacity - used).clip(0, 1)[order]
    before = room.cumsum() - room
    better = before - before[np.searchsorted(node[order], node[order])]
    rest = np.minimum(1 - np.bincount(node, used)[node[order]] - better, room)
    return Flows(links[order[rest > 1e-6]], rest[rest > 1e-6])


def cycle_periods(problem: Problem) -> int:
    """After how many periods the forecast is taken to repeat: a week, or a day if it is shorter."""
    week = week_periods(problem)
    return week if problem.clock.horizon >= week else problem.clock.periods_per_day


def repeated_loads(problem: Problem, periods: range) -> Floats:
    """The loads expected in these periods if the horizon's last cycle repeats, for each lane."""
    cycle, horizon = cycle_periods(problem), problem.clock.horizon
    return expected_loads(problem)[
        horizon - cycle + (np.array(periods, dtype=int) - horizon) % cycle
    ]


def expected_loads(problem: Problem) -> Floats:
    """Unbooked and booked loads together, for each period and lane."""
    lanes, region_of, horizon = problem.lanes, problem.geography.region_of, problem.clock.horizon
    lane_of = np.full((problem.regions, problem.regions), NONE)
    lane_of[lanes.origin, lanes.destination] = np.arange(len(lanes))
    lane = lane_of[region_of[problem.loads.origin], region_of[problem.loads.destination]]
    known = (lane != NONE) & (problem.load_period < horizon)
    booked = totals((horizon, len(lanes)), problem.load_period[known], lane[known])
    return problem.unbooked + booked


def _summed(activity: Activity) -> Activity:
    """One row for each slot, lane, length and status, with the mean gain."""
    keys = ["slot", "origin", "destination", "periods", "loaded"]
    rows = (
        pl.DataFrame(vars(activity))
        .group_by(keys)
        .agg(pl.col("trucks").sum(), gain=(pl.col("gain") * pl.col("trucks") * 100).round().sum())
        .with_columns(gain=pl.col("gain") / pl.col("trucks") / 100)
        .sort(keys)
    )
    return Activity(**{column.name: column.to_numpy() for column in rows})
