"""What a truck is worth: salvage values, end effects, and approximate dynamic programming.

Start at `salvage.py`, whose three methods are `history_activity.py`, `network_activity.py` and
`marginal.py`. Then read `ranking.py` for the paper's k-th truck, and `adp/learn.py`.
"""
