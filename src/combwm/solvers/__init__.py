"""Solvers that find the cheapest action without a ZDD, with one module for each problem.

In their kernels, `losses` and the bool array `action` have the shape (n_arms,). `program` holds
the problem's arrays, and `room` is workspace. A kernel sets the chosen arms of `action` to True.
"""
