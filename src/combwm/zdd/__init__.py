"""Zero-suppressed binary decision diagrams (ZDDs): construction, set algebra and inference.

A ZDD represents a family of sets of arms. A member of the family is an action of a decision set.
"""
