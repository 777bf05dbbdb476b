"""The input and output of every model, the clock, and the numbering of nodes.

Start at `problem.py`. `build.py` makes a `Problem` from the records.
"""
