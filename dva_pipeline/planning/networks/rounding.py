"""Forecasts as whole loads: by the paper's eq. 2, or with each remainder carried forward."""

import numpy as np

from dva_pipeline.planning.core.arrays import Floats, Ints, rank_within
from dva_pipeline.planning.core.problem import Problem


def whole_forecast(problem: Problem) -> Floats:
    """The unbooked loads of each period and lane, rounded or sampled as the settings say."""
    if problem.settings.models.integer_network.forecasts == "sampled":
        return problem.rng().poisson(problem.unbooked).astype(np.float64)
    return rounded_lanes(problem, problem.unbooked)


def rounded_lanes(problem: Problem, loads: Floats) -> Floats:
    """Loads by period and lane, with a γ for each period and origin that keeps its total.

    One γ for all lanes would hand the freight of every small region to the large ones.
    """
    period = np.arange(len(loads))[:, None]
    node = problem.nodes.at(period, problem.lanes.origin).ravel()
    wanted = rounded_regions(problem, loads).ravel()
    return _rounded_to(wanted, node, loads.ravel()).reshape(loads.shape)


def rounded_regions(problem: Problem, loads: Floats) -> Floats:
    """The loads out of each region (eq. 1), with a γ for each period that keeps its total."""
    outbound = _outbound(problem, loads)
    period = np.repeat(np.arange(len(loads)), problem.regions)
    return _rounded_to(_period_totals(outbound), period, outbound.ravel()).reshape(outbound.shape)


def diffused_lanes(problem: Problem, loads: Floats) -> Floats:
    """Whole loads by error diffusion, shape (periods, lanes), so that thin lanes get their turn.

    Eq. 2 rounds up the same likeliest lanes every day. Here those go up that rounding has so far
    shorted most: first among a period's regions, and then among each region's lanes.
    """
    outbound, one_group = _outbound(problem, loads), np.zeros(problem.regions, dtype=np.int64)
    by_region = _diffused_to(_period_totals(outbound)[:, None], one_group, outbound)
    return _diffused_to(by_region, problem.lanes.origin, loads)


def _outbound(problem: Problem, loads: Floats) -> Floats:
    origin = problem.lanes.origin
    return np.array([np.bincount(origin, row, problem.regions) for row in loads], np.float64)


def _period_totals(loads: Floats) -> Floats:
    """Each period's whole loads. What rounding takes from one period goes to the next."""
    return np.diff(np.floor(loads.sum(axis=1).cumsum() + 0.5), prepend=0)


def _diffused_to(wanted: Floats, group: Ints, amounts: Floats) -> Floats:
    """Amounts (periods, columns), rounded so that each group adds up to `wanted` in each period."""
    whole, owed = np.floor(amounts + 1e-9), np.zeros(len(group))
    for total, row, remainder in zip(wanted, whole, amounts - whole, strict=True):
        owed += remainder
        short = total - np.bincount(group, row, len(total))
        order = np.argsort(np.where(remainder > 1e-9, -owed, np.inf), kind="stable")
        up = order[rank_within(group[order]) < short[group[order]]]
        row[up] += 1
        owed[up] -= 1
    return whole


def _rounded_to(wanted: Floats, group: Ints, amounts: Floats) -> Floats:
    """floor(amount + γ), with the γ at which each group adds up to what is wanted.

    That rounds up the largest remainders. Among equal ones, which no γ can part, the first go up.
    """
    whole = np.floor(amounts + 1e-9)
    short = wanted - np.bincount(group, whole, len(wanted))
    order = np.argsort(whole - amounts, kind="stable")
    whole[order] += rank_within(group[order]) < short[group[order]]
    return whole
