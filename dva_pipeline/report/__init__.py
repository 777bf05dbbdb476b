"""A night's plan as one HTML page that opens with no network."""

from dva_pipeline.report.page import write_report

__all__ = ["write_report"]
