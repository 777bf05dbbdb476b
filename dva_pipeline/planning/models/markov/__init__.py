"""The fleet's exact Markov decision process. Start at `fleet_mdp.py`."""
