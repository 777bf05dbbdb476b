"""Stage 5: checked records get places, keys and regions, and go into the warehouse.

Start at `loader.py`.
"""
