"""Real trucks on real loads: hours, windows and instructions. Start at `instructions.py`."""
