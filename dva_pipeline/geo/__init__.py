"""Places on the globe: the gazetteer, time zones, clustering and the one distance function.

Start at `gazetteer.py`.
"""
