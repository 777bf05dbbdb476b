"""What every layer shares: records, table schemas, settings and typed errors.

Start at `records.py`, the input to all planning, and `tables.py`, its output.
"""
