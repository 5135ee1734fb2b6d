"""The learners: their base classes, and a module for each algorithm."""
