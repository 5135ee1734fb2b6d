"""A released import path of `combwm.KalmanTS`."""
