"""Stage 3: text cells become numbers, times, ids and keywords.

Start at `fields.py`.
"""
