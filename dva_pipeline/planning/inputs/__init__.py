"""Records, as the arrays of a `Problem`. Start at `build.py`."""
