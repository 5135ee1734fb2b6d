"""Environments in which several learners play at once."""
