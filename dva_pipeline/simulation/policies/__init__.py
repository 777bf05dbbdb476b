"""Who gives the orders in a replay: a model (planner.py), or a rule of thumb (rules.py)."""
