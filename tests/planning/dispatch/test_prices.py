"""Break-evens against the plan made again, reasons, and solicitations."""

import pytest

from dva_pipeline.planning.outputs.solicitations import solicitations_table
from tests.planning.cases import at, load, truck
from tests.planning.dispatch import markets
from tests.planning.dispatch.test_models import best_matching


@pytest.mark.parametrize("seed", range(3))
def test_a_loads_net_value_is_what_the_best_matching_gains_by_it(seed):
    market = markets.random_market(seed, rules=False)
    trucks, loads = market["trucks"], market["loads"]
    rows = markets.decisions(
        markets.state("assignment", trucks, loads, mileposts=markets.MILEPOSTS)
    )
    for offer in loads:
        others = [other for other in loads if other is not offer]
        # At a price that outbids all else, the gain shows what carrying it costs the rest.
        gain = best_matching(trucks, [*others, offer | {"revenue": 1e5}]) - best_matching(
            trucks, others
        )
        row = rows[offer["load_id"]]
        if gain > 1:
            assert row["break_even_revenue"] == pytest.approx(1e5 - gain, abs=0.05)
        else:
            assert row["reason"].startswith("no ")


def test_a_load_that_fills_an_empty_move_need_not_cover_its_miles():
    lanes, salvage = [("B", "C", 900, 2)], {"B": 2000, "C": 2000}
    state = markets.state(
        "assignment-stochastic", [truck("T", "A")], [load("L", "A", "B", 50)], lanes, salvage
    )
    row = markets.decisions(state)["L"]
    assert (row["decision"], row["break_even_revenue"]) == ("accept", 0)


@pytest.mark.parametrize(
    ("offer", "reason"),
    [
        (load("L", "C", "B", 900, pickup=6, equipment="reefer"), "no reefer can arrive by 14:00"),
        (load("L", "C", "B", 900, pickup=20), "no truck can arrive by 04:00 on Tue 15 Sep"),
        (load("L", "A", "B", 900, equipment="tanker"), "the fleet has no tanker"),
        (load("L", "A", "C", 900, deliver_by=at(9)), "no truck can deliver by 15:00"),
        (load("L", "A", "B", 900, pickup=300), "its pickup is after the planning horizon"),
        (load("L", "A", "B", 100), "2,000 under break-even: it does not cover its own miles"),
        (load("L", ("A", 99), "B", 350, pickup=5), "it does not cover the deadhead to the pickup"),
        (
            load("L", "A", "B", 900),
            "1,200 under break-even: the trucks that can reach it have better",
        ),
    ],
)
def test_a_declined_load_says_why(offer, reason):
    trucks, rival = [truck("T", "A", equipment="reefer")], load("rival", "A", "B", 2100)
    assert (
        reason
        in markets.decisions(markets.state("assignment", trucks, [offer, rival]))["L"]["reason"]
    )


def test_a_load_into_a_dead_end_says_what_the_truck_would_lose():
    state = markets.state(
        "assignment",
        [truck("T", "A")],
        [load("L", "A", "C", 1000)],
        [("A", "B", 500, 3)],
        {"A": 700},
    )
    assert markets.decisions(state)["L"]["reason"] == (
        "pays 500 under break-even: the truck would earn 700 less after delivering in C"
    )


def test_sales_is_asked_to_fill_the_empty_move_and_to_find_the_freight_that_is_counted_on():
    night = markets.night("assignment-network", [truck("T", "A")], [], [("B", "C", 900, [0, 1])])
    rows = solicitations_table(night.problem, night.plan).rows()
    # Loaded and empty miles cost the same, so any price is worth taking on the way to B.
    assert rows[0] == (at(0), "A", "B", 1, 0)
    assert rows[1][:4] == (at(24), "B", "C", 1)
    assert 400 <= rows[1][4] <= 400 + 900
    assert len(rows) == 2
