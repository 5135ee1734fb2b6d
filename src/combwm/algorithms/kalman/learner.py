"""A released import path."""

from combwm.algorithms.kalman_ts import KalmanTS

__all__ = ["KalmanTS"]
