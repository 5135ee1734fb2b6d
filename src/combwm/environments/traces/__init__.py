"""Losses that are replayed from a file, and the readers of such files."""
