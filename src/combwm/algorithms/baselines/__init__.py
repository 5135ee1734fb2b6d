"""Learners from other papers, which serve as baselines."""
