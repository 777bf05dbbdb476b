"""Stage 4: what is plausible in a record, in a file and in the whole history.

Start at `records.py`.
"""
