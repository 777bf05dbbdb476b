"""Forecasts as whole loads, by the paper's eq. 2."""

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
    origin = problem.lanes.origin
    outbound = np.array([np.bincount(origin, row, problem.regions) for row in loads], np.float64)
    # What rounding takes from one period goes to the next, so that the horizon's total holds too.
    wanted = np.diff(np.floor(outbound.sum(axis=1).cumsum() + 0.5), prepend=0)
    period = np.repeat(np.arange(len(loads)), problem.regions)
    return _rounded_to(wanted, period, outbound.ravel()).reshape(outbound.shape)


def _rounded_to(wanted: Floats, group: Ints, amounts: Floats) -> Floats:
    """floor(amount + γ), with the γ at which each group adds up to what is wanted.

    That rounds up the largest remainders. Among equal ones, which no γ can part, the first go up.
    """
    whole = np.floor(amounts + 1e-9)
    short = wanted - np.bincount(group, whole, len(wanted))
    order = np.argsort(whole - amounts, kind="stable")
    whole[order] += rank_within(group[order]) < short[group[order]]
    return whole
