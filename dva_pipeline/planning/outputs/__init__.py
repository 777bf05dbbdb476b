"""A plan as checked, priced tables."""
