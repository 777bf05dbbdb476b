"""One event loop, for backtests, what-ifs and the generated carriers. Read simulator.py first.

world.py holds what is the same for every policy, and trips.py times each leg. The policies are in
policies/. replay.py keeps one policy's books, and comparison.py sets them beside the hindsight
bound. what_if/ changes a world by a scenario, and carriers/ makes up the records.
"""
