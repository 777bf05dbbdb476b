"""What a truck is worth: salvage values, end effects, and approximate dynamic programming.

Start at `salvage.py`, and then `adp/learn.py`.
"""
