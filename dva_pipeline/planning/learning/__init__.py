"""Learning the value of the k-th truck from sampled futures. Start at `learn.py`."""
