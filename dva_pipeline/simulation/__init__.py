"""Replaying a carrier's history under models and rules of thumb, against the hindsight bound."""
