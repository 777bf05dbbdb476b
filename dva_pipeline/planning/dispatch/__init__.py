"""The dispatch engine: jobs for real drivers, repair after news, and prices.

Start at `instructions.py`.
"""
