"""Stage 1: bytes in any usual format become a header and chunks of text cells.

Start at `formats.py`.
"""
