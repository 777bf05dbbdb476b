"""Approximate dynamic programming over a driver's attributes: place, time, equipment and home.

Start at `learn.py`. It alternates the backward pass of `recursion.py` and the forward pass of
`competition.py`. `value_function.py` gives the result for one driver, as the engine asks for it.
"""
