"""Equilibrium models: catch rate against effort, as if the stock were always in balance with it."""
