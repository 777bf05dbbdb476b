"""The one answer to "how far, and when": miles, hours of service, docks and windows.

Start at `trips.py`.
"""
