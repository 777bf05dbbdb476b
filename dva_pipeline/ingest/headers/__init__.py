"""Stage 2: which kind of records a table holds, and which column holds each field.

Start at `layout.py`.
"""
