"""Exponential weights: the paper's algorithms, Exp2, AdaCombWM and the guard."""
