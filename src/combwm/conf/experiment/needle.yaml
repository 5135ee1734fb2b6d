# @package _global_
# This sweep runs the learners for bandit feedback on the hard instance needle, on the routes of the
# MCI network. It varies the horizon T, and the gap as a multiple of sqrt(d / T).
defaults:
  - override /network: mci
  - override /environment: needle
  - override /hydra/launcher: joblib

trials: 10
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      rounds: 10000,40000,160000
      environment.multiple: 1,3,9
      algorithm: kalman_ts,lin_ts,ada_combwm,guarded,guarded_exp3p,exp2,exp3p,combwm_a2,combwm_a3,comband,comband_horizon,uniform
