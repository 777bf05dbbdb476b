"""dva's DAGs, one to a file: order, schedule and retries. Read `fleet.py`, then `nightly.py`.

The tasks import their work when they run, which keeps parsing quick. They pass each other dates and
paths, never data.
"""
