"""Approximate dynamic programming: the value function of the k-th truck, from sampled futures.

Start at `learn.py`. Each iteration is a forward pass, a backward pass and a smoothing step.
"""
