"""Learners from other papers, to compare with."""
