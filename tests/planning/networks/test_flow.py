import numpy as np
import pytest

from dva_pipeline.domain.errors import DvaError
from dva_pipeline.planning.networks.flow import Arcs, best_flow, marginal_values

NODES = 8
SINK = NODES - 1


def random_network(rng):
    tail, head = np.nonzero(np.triu(rng.random((SINK, SINK)) < 0.6, 1))
    moves = Arcs(tail, head, rng.integers(1, 3, len(tail)), rng.integers(-50, 90, len(tail)), False)
    return Arcs.join([moves, Arcs(np.arange(SINK), SINK, np.inf, rng.integers(0, 30, SINK), False)])


def optimum(arcs, trucks):
    return arcs.gain @ best_flow(arcs, np.append(trucks, -trucks.sum()))


@pytest.mark.parametrize("seed", range(10))
def test_marginal_values_equal_solving_again_with_a_truck_more_or_less(seed):
    rng = np.random.default_rng(seed)
    arcs, trucks = random_network(rng), rng.integers(1, 3, SINK)
    flow = best_flow(arcs, np.append(trucks, -trucks.sum()))
    one_more, last = marginal_values(arcs, flow, NODES, SINK)
    for node, extra in enumerate(np.eye(SINK, dtype=int)):
        assert one_more[node] == optimum(arcs, trucks + extra) - optimum(arcs, trucks)
        assert last[node] == optimum(arcs, trucks) - optimum(arcs, trucks - extra)


def test_a_priority_arc_is_filled_at_a_loss():
    arcs = Arcs(np.array([0, 0]), 1, 1, np.array([5000.0, -900.0]), np.array([False, True]))
    assert best_flow(arcs, np.array([1, -1])).tolist() == [0, 1]


@pytest.mark.parametrize(("gain", "cause"), [(1.0, "INFEASIBLE"), (np.nan, "not a finite number")])
def test_a_failed_solve_is_an_error_and_never_a_flow(gain, cause):
    with pytest.raises(DvaError, match=cause):
        best_flow(Arcs(np.array([0]), 1, 1, gain, False), np.array([2, -2]))


@pytest.mark.parametrize("priority", [True, False])
@pytest.mark.parametrize("gain", [1e15, -1e15, 1e300])
def test_an_absurd_gain_is_named(gain, priority):
    with pytest.raises(DvaError, match=r"1e\+\d+ is too large"):
        best_flow(Arcs(np.array([0]), 1, 1, gain, priority), np.array([1, -1]))
