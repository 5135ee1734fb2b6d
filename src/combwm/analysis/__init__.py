"""Exact answers that need no run, such as the equilibrium of a zero-sum game."""
