"""The readers of network files, one for each format. Each turns a `TextFile` into a `Draft`."""
