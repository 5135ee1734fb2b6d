"""Kalman filters on the arms' losses, for any decision set. See docs/methods/model.md.

The docstrings in this package share one notation. There are n arms, and f is the vector of the
context's features. A filter's state vector x holds the terms of

    loss of arm i = c + k g_i + s_i e'f + a_i + b_i'f + p_i

and an offset o on every total. All arms share o, c, k and e. The *components* of arm i are its
persistent loss a_i, its context coefficients b_i and its transient loss p_i. The constant g_i is
the arm's prior loss, and s_i is its scale.

An observation y is a total or the loss of a single arm, so y = h'x + noise for an *observation row*
h. With m and P for the posterior mean and covariance of x, and R for the noise variance:

    forecast             h'm
    forecast variance    h'Ph
    innovation           v = y - h'm
    innovation variance  S = h'Ph + R

Several filters run side by side, one for each of `models.MODELS`. The *leader* is the one with the
highest log likelihood. Costs are *coarse* if they are like clicks: a usual value and rare others.
"""
