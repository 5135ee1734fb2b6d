"""The `DecisionSet` class, its builders, and the code behind its methods."""
