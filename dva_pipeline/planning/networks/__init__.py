"""Time-space networks, their end effects, and their solvers. Start at `network.py`."""
