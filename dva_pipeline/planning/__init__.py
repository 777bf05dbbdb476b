"""From what a carrier knows to a plan. Start at `night.py`."""
