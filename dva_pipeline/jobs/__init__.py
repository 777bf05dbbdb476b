"""One file for each thing that a user or a scheduler asks for.

Start at `nightly.py`. A job reads the workspace, calls the pure planning code, and publishes.
"""
