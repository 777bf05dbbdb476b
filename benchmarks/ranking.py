"""Rank every model on generated carriers, and write the manual's table and chart.

    python -m benchmarks.ranking

Each seed is another carrier. The first seeds are replayed again with other shares of same-day
bookings, on the same loads. Any flag makes it a trial, which prints and leaves the manual alone.
"""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import altair as alt
import polars as pl
from dva_pipeline.simulation.rules import RULES
from scipy import stats

from dva_pipeline.domain.settings import Settings
from dva_pipeline.domain.settings.models import MODEL_NAMES
from dva_pipeline.simulation.carriers import Profile, generate_carrier
from dva_pipeline.simulation.comparison import compare

DOCS = Path(__file__).parents[1] / "docs"
PAGE, CHART = DOCS / "ranking.md", DOCS / "ranking.svg"
OPENING, CLOSING = "<!-- written by benchmarks/ranking.py -->", "<!-- end -->"

CARRIER = Profile(regions=16, trucks=50, history_days=91, future_days=21)
SWEPT_SHARES = (0.0, 0.3, 1.0)
MODELS = [name for name in MODEL_NAMES if name != "mdp"]  # which solves only toy fleets

# Powell (1988) reports these for LOADMAP against a carrier's own dispatchers, in percent.
LOADMAP = {"profit": 12, "loads_refused": -43, "empty_miles": -15, "revenue": 6}


def race(profile: Profile, models: list[str]) -> pl.DataFrame:
    carrier = generate_carrier(profile)
    summary = compare(
        carrier.records(), Settings(), carrier.start, carrier.last_day, models
    ).summary
    print(f"seed {profile.seed}, {profile.same_day_share:.0%} same-day: done", file=sys.stderr)
    return summary.filter(pl.col("kind") != "bound").with_columns(
        seed=profile.seed, same_day=pl.lit(profile.same_day_share, pl.Float64)
    )


def mean_and_margin(values: pl.Series) -> str:
    """The mean, and the half-width of its 95% interval over the seeds."""
    if len(values) < 2:
        return f"{values.mean():.1f}"
    margin = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return f"{values.mean():.1f} ± {margin:.1f}"


def ranked(races: pl.DataFrame) -> list[str]:
    means = races.group_by("policy").agg(pl.col("profit").mean())
    return means.sort("profit", "policy", descending=[True, False])["policy"].to_list()


def markdown(rows: list[list[str]]) -> str:
    heading, *body = rows
    rule = ["---", *["---:"] * (len(heading) - 1)]
    return "\n".join(f"| {' | '.join(row)} |" for row in (heading, rule, *body))


def ranking_table(races: pl.DataFrame, sweep: pl.DataFrame) -> str:
    policies, shares = ranked(races), sweep["same_day"].unique().sort()
    best = races.filter(policy=policies[0])["percent_of_bound"]
    heading = ["policy", "mean profit", "% of bound", "points behind", "empty miles", "refused"]
    rows = [[*heading, *(f"{share:.0%} same-day" for share in shares)]]
    for policy in policies:
        own = races.filter(policy=policy)
        empty = own["empty_miles"].sum() / (own["empty_miles"].sum() + own["loaded_miles"].sum())
        refused = own["loads_refused"].sum() / (own["loads_refused"] + own["loads_carried"]).sum()
        swept = (sweep.filter(policy=policy, same_day=share) for share in shares)
        rows.append(
            [
                f"{policy} rule" if policy in RULES else f"`{policy}`",
                f"{own['profit'].mean():,.0f}",
                f"{own['percent_of_bound'].mean():.1f}",
                "" if policy == policies[0] else mean_and_margin(best - own["percent_of_bound"]),
                f"{empty:.0%}",
                f"{refused:.0%}",
                *(f"{frame['percent_of_bound'].mean():.1f}" for frame in swept),
            ]
        )
    return markdown(rows)


def loadmap_figures(races: pl.DataFrame, model: str) -> str:
    ours, theirs = races.filter(policy=model), races.filter(policy="dispatcher")
    lines = [
        f"- {name.replace('_', ' ')}: {mean_and_margin(100 * (ours[name] / theirs[name] - 1))} "
        f"(LOADMAP: {claim:+})"
        for name, claim in LOADMAP.items()
    ]
    return "\n".join([f"Change in percent from the dispatcher rule to `{model}`:", "", *lines])


def draw_chart(sweep: pl.DataFrame, policies: list[str], path: Path) -> None:
    means = sweep.group_by("policy", "same_day").agg(pl.col("percent_of_bound").mean().round(1))
    means = means.sort("policy", "same_day").with_columns(
        share=pl.format("{}%", (100 * pl.col("same_day")).round().cast(pl.Int64))
    )
    shares = means.sort("same_day")["share"].unique(maintain_order=True).to_list()
    base = alt.Chart(means).encode(
        x=alt.X("percent_of_bound", title="Profit, % of the hindsight bound").scale(zero=False),
        y=alt.Y("policy", sort=policies, title=None),
    )
    title = "Booked on the day"
    points = base.mark_point(filled=True, size=70, opacity=1).encode(
        color=alt.Color("share:N", title=title).scale(domain=shares, scheme="viridis"),
        shape=alt.Shape("share:N", title=title).scale(domain=shares),
    )
    spans = base.mark_line(color="lightgray").encode(detail="policy")
    (spans + points).properties(width=520).save(path)


def write_page(text: str) -> None:
    before, _, rest = PAGE.read_text(encoding="utf-8").partition(OPENING)
    after = rest.partition(CLOSING)[2]
    PAGE.write_text(f"{before}{OPENING}\n{text}\n{CLOSING}{after}", encoding="utf-8")


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--sweep-seeds", type=int, default=3)
    parser.add_argument("--days", type=int, default=CARRIER.future_days)
    parser.add_argument("--regions", type=int, default=CARRIER.regions)
    parser.add_argument("--trucks", type=int, default=CARRIER.trucks)
    parser.add_argument("--models", nargs="+", choices=MODEL_NAMES, default=MODELS)
    parser.add_argument("--write", action="store_true", help="write the manual even with flags")
    return parser.parse_args()


def main() -> None:
    options = parse_options()
    carrier = replace(
        CARRIER, future_days=options.days, regions=options.regions, trucks=options.trucks
    )
    swept_seeds = min(options.seeds, options.sweep_seeds)
    profiles = [replace(carrier, seed=seed) for seed in range(options.seeds)]
    profiles += [replace(p, same_day_share=s) for p in profiles[:swept_seeds] for s in SWEPT_SHARES]
    os.environ.update(POLARS_MAX_THREADS="1", OMP_NUM_THREADS="1")  # each worker has one core
    with ProcessPoolExecutor(os.cpu_count(), get_context("spawn")) as pool:
        results = pl.concat(pool.map(race, profiles, [options.models] * len(profiles)))

    races = results.filter(same_day=carrier.same_day_share)
    sweep = results.filter(pl.col("seed") < swept_seeds)
    model = "learned" if "learned" in options.models else options.models[0]
    text = "\n\n".join(
        [
            f"{options.seeds} carriers of {carrier.trucks} trucks in {carrier.regions} regions, "
            f"over {carrier.future_days} days, with {carrier.same_day_share:.0%} of loads booked "
            f"on the day. The same-day columns and the chart show the first {swept_seeds}.",
            ranking_table(races, sweep),
            loadmap_figures(races, model),
        ]
    )
    print(text)
    if options.write or len(sys.argv) == 1:
        draw_chart(sweep, ranked(races), CHART)
        write_page(f"{text}\n\n![Each policy's profit by share of same-day bookings]({CHART.name})")


if __name__ == "__main__":
    main()
