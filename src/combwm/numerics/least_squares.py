"""Recursive least squares in square-root form, for linear Thompson sampling and AdaCombWM.

The posterior is N(B^-1 f, B^-1) in units of the noise, where B is the prior precision plus the sum
of x x', and f is the sum of cost * x, over the observed feature vectors x. Givens rotations update
the factor R of B = R'R in O(n^2) time for each observation of n features.
"""

import math
from typing import NamedTuple

import numpy as np

from combwm.checks import Floats
from combwm.errors import InputError
from combwm.numerics.cholesky import solve_triangular
from combwm.numerics.jit import lean_kernel, u32


class Regression(NamedTuple):
    """A least-squares fit, padded to a multiple of 4 features for `solve_triangular`."""

    factor: Floats  #: R, lower triangular
    whitened: Floats  #: R'^-1 f


def prior(factor: Floats) -> Regression:
    """Return the fit before any observation, given the factor R of the prior precision."""
    padded = np.eye(-(-len(factor) // 4) * 4)
    padded[: len(factor), : len(factor)] = factor
    return Regression(padded, np.zeros(len(padded)))


def regression(factor: Floats, whitened: Floats) -> Regression:
    """Return the fit that these arrays hold, after checking them, since they may be from a file."""
    if not np.all(np.diag(factor) > 0):
        raise InputError("the learner's fit is singular")
    return Regression(factor, whitened)


def transformed(model: Regression, change: Floats) -> Regression:
    """Return the fit whose coefficients are `change` @ the coefficients of `model`."""
    size = change.shape[1]
    root = change @ np.linalg.inv(model.factor[:size, :size])
    covariance = root @ root.T
    covariance += np.eye(len(change)) * 1e-12 * np.trace(covariance)  # For new directions.
    result = prior(np.tril(np.linalg.inv(np.linalg.cholesky(covariance))))
    mean = root @ model.whitened[:size]
    result.whitened[: len(change)] = result.factor[: len(change), : len(change)] @ mean
    return result


@lean_kernel
def observe(model: Regression, features: Floats, cost: float) -> float:
    """Add an observation to the fit, overwriting `features`, and return its scaled residual.

    The residual is taken before the update and divided by sqrt(1 + x' B^-1 x), so it has the size
    of the noise however unfamiliar the features x are.
    """
    factor, whitened = model
    for k in range(len(features) - 1, -1, -1):
        row = factor[k]
        length = math.sqrt(row[k] * row[k] + features[k] * features[k])
        cosine, sine = row[k] / length, features[k] / length
        row[k] = length
        for j in range(u32(k)):
            old, new = row[j], features[j]
            row[j], features[j] = cosine * old + sine * new, cosine * new - sine * old
        whitened[k], cost = cosine * whitened[k] + sine * cost, cosine * cost - sine * whitened[k]
    return cost


@lean_kernel
def coefficients(model: Regression, spread: float, normals: Floats, out: Floats) -> None:
    """Write B^-1 f + spread R^-1 normals to `out[0]`.

    This is a posterior draw, or the posterior mean if `spread` is 0. `out` has the shape
    (2, len(model.factor)), and its second row is workspace.
    """
    (factor, whitened), result, inverse = model, out[0], out[1]
    for k in range(len(factor)):
        result[k] = whitened[k] + (spread * normals[k] if k < len(normals) else 0.0)
        inverse[k] = 1 / factor[k, k]
    solve_triangular(factor, inverse, result)
