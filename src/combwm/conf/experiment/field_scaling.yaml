# @package _global_
# This sweep measures the final regret and the time of a round as d and the gap vary. An action is
# any 4 of d arms with Bernoulli losses.
defaults:
  - override /decision_set: m_set
  - override /environment: bernoulli
  - override /hydra/launcher: joblib

rounds: 20000
trials: 6
decision_set:
  m: 4
  method: solver
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      decision_set.d: 10,20,40,80
      environment.gap: 0.0625,0.125,0.25
      algorithm: kalman_ts_semi,beta_ts,cucb,hybrid,frechet_ftpl
