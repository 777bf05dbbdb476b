"""Section 3: trucks are allocated to lanes before the loads are known.

`profits.py` has a link's expected profit, and is the place to start. `on_flows.py` and
`on_fractions.py` are two Frank-Wolfe searches over the network of `layered_network.py`.
"""
