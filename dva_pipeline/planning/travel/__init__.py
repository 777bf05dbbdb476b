"""The one answer to "how far, and when": miles, hours of service, docks and windows.

Start at `legs.py`, which times one job for one driver. `trips.py` does so for many at once.
"""
