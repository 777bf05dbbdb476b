"""What one extra truck does in a usual week, when the fleet has had the first pick of the loads."""

import numpy as np
from scipy.special import gammaincc

from dva_pipeline.planning.core.arrays import Floats
from dva_pipeline.planning.core.links import Links
from dva_pipeline.planning.core.problem import Activity, Problem
from dva_pipeline.planning.networks.network import empty_links, forecast_links, hold_links
from dva_pipeline.planning.values.network_activity import as_activity
from dva_pipeline.planning.values.usual_week import repeated_loads, week_periods

_WEEKS = 5  # of value iteration, after which the order of the options has settled
_NEGLIGIBLE = 1e-5  # of a truck


def marginal_activity(problem: Problem, trucks: Floats) -> Activity:
    """The chance of each move for a truck that comes after `trucks`, shape (week, regions).

    Powell's eq. 67 and 68, run backward for that one truck. With k trucks ahead of it, and U(n)
    the Poisson number of loads on its region's n best lanes, it takes the n-th with chance

        d_n = P[U(n-1) ≤ k] - P[U(n) ≤ k],  and is worth  v_i(t) = Σ_n d_n w_n + (1 - Σ_n d_n) w_0.

    A lane's worth w_n is its contribution plus v where it ends, and w_0 is that of the best empty
    move or hold. The incomplete gamma function extends P[U ≤ k] to fractions of trucks.
    """
    week = week_periods(problem)
    loads, now = repeated_loads(problem, range(week)), range(1)
    unloaded = Links.join([hold_links(problem, now), empty_links(problem, now)])
    periods = _WEEKS * week
    values, first_week = np.zeros((periods + 1, problem.regions)), []
    for period in reversed(range(periods)):
        slot, later = period % week, values[period:]
        lanes = forecast_links(problem, loads[slot : slot + 1])
        moves, chance = _choices(lanes, unloaded, later, trucks[slot])
        values[period] = np.bincount(moves.origin, chance * _worth(moves, later), problem.regions)
        if period < week:
            made = as_activity(moves, np.full(len(moves), slot), chance)
            first_week.append(made[chance > _NEGLIGIBLE])
    return Activity.join(first_week[::-1])


def _choices(lanes: Links, unloaded: Links, later: Floats, ahead: Floats) -> tuple[Links, Floats]:
    """One period's moves and their chances, given the values from that period on."""
    regions = np.arange(len(ahead))
    unloaded = unloaded[np.lexsort((-_worth(unloaded, later).round(2), unloaded.origin))]
    fallback = unloaded[np.searchsorted(unloaded.origin, regions)]

    worth = _worth(lanes, later)
    good = np.flatnonzero(worth > _worth(fallback, later)[lanes.origin])
    lanes = lanes[good[np.lexsort((-worth[good], lanes.origin[good]))]]
    before = lanes.capacity.cumsum() - lanes.capacity
    better = (before - before[np.searchsorted(lanes.origin, lanes.origin)]).clip(0)
    rank = ahead[lanes.origin] + 1
    chance = gammaincc(rank, better) - gammaincc(rank, better + lanes.capacity)
    no_load = 1 - np.bincount(lanes.origin, chance, len(regions))
    return Links.join([lanes, fallback]), np.r_[chance, no_load]


def _worth(links: Links, later: Floats) -> Floats:
    """Gain plus the value at the end, for links that leave in period 0 of `later`."""
    left = len(later) - 1
    earned = links.gain * np.minimum(1, left / links.arrival)
    return earned + later[np.minimum(links.arrival, left), links.destination]
