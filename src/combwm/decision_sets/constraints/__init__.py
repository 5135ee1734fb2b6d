"""The base classes of constraints on a graph, and the helpers of frontier-based search."""
