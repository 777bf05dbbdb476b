"""What a truck is worth, by the paper's methods. Start at `salvage.py`."""
