"""Measures, which record further quantities of a run. Each built-in one has a module."""
