# This is KalmanTS with semi-bandit feedback, so it observes the loss of each chosen arm.
defaults:
  - kalman_ts

feedback: semi
