"""Set partitioning over drivers' tours: column generation and Lagrangian relaxation.

Start at `lagrangian.py`.
"""
