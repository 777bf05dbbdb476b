"""A night's plan, or a backtest, as one HTML page that opens with no network.

Read `page.py` first. `facts.py` reads the plan, each section has a file of its own, and assets/
has the templates, the style and the scripts. The backtest's page starts at `backtest_page.py`.
"""

from dva_pipeline.report.page import write_report

__all__ = ["write_report"]
