"""What-ifs: a scenario file, and the changes that it makes to a case. Read scenario.py first."""
