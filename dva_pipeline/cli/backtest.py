"""`dva backtest`: replay history under each model."""

import argparse
import json
import textwrap
from typing import TYPE_CHECKING, Any

from dva_pipeline.cli.options import add_date_range, add_workspace
from dva_pipeline.cli.status import show_progress

if TYPE_CHECKING:
    from dva_pipeline.simulation.comparison import Comparison

_HEADINGS = ("Profit", "% bound", "Revenue", "Empty miles", "Refused", "Idle", "Over dispatcher")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_date_range(parser)
    parser.add_argument(
        "--model",
        dest="models",
        action="extend",
        nargs="+",
        metavar="NAME",
        help="the models to compare (default: plan.model)",
    )
    parser.add_argument(
        "--replan-hours",
        type=int,
        choices=(1, 2, 3, 4, 6, 8, 12, 24),
        metavar="N",
        help="plan every N hours, where N divides 24 (default: plan.period_hours)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object for each policy")
    add_workspace(parser)


def execute(arguments: argparse.Namespace) -> None:
    if arguments.last < arguments.first:
        arguments.parser.error(f"--to {arguments.last} is before --from {arguments.first}")
    from dva_pipeline.jobs.backtest import run_backtest
    from dva_pipeline.storage.workspace import Workspace

    workspace = Workspace.open(arguments.workspace)
    with show_progress() as progress:
        comparison = run_backtest(
            workspace,
            arguments.first,
            arguments.last,
            arguments.models or [workspace.settings.plan.model],
            replan_hours=arguments.replan_hours,
            progress=progress,
        )
    if arguments.json:
        print(json.dumps(comparison.summary.to_dicts(), indent=2, default=str))
    else:
        print_comparison(comparison)


def print_comparison(comparison: "Comparison") -> None:
    policies = comparison.summary.to_dicts()
    print(f"\nBacktest of {policies[0]['first_date']} to {policies[0]['last_date']}\n")
    rows = [("", *_HEADINGS, "95% interval"), *map(_cells, policies)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for name, *figures in rows:
        print("  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])]).rstrip())
    for sentence in (_verdict(policies), *policies[0]["notes"]):
        print(f"\n{textwrap.fill(sentence, 100)}")
    print(f"\nThe tables are in {comparison.location}")


def _cells(policy: dict[str, Any]) -> tuple[str, ...]:
    def show(column: str, style: str = ",.0f") -> str:
        return "" if policy[column] is None else format(policy[column], style)

    interval = f"{show('gain_low', '+,.0f')} to {show('gain_high', '+,.0f')}"
    return (
        policy["policy"],
        show("profit"),
        show("percent_of_bound", ".1f"),
        show("revenue"),
        show("empty_miles"),
        show("loads_refused"),
        show("idle_share", ".0%"),
        show("gain", "+,.0f"),
        "" if policy["gain_low"] is None else interval,
    )


def _verdict(policies: list[dict[str, Any]]) -> str:
    best, second, *_ = (policy for policy in policies if policy["kind"] in ("model", "rule"))
    lead = f"{best['policy']} earned {second['shortfall']:,.0f} more than {second['policy']}"
    low, high = second["shortfall_low"], second["shortfall_high"]
    if low is None:
        return f"{lead}. The range is too short to tell that from luck."
    return (
        f"{lead} ({low:,.0f} to {high:,.0f}), which {'is more than' if low > 0 else 'may be'} luck."
    )
