# @package _global_
# `make run` runs this sweep. It compares five learners on the routes of the MCI network, and checks
# a bound that uniform play would break.
defaults:
  - override /network: mci
  - override /environment: noisy_lengths
  - override /hydra/launcher: joblib

rounds: 100000
trials: 2
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      algorithm: kalman_ts,ada_combwm,exp2,combwm_a2,uniform
