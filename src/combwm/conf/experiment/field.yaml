# @package _global_
# This sweep runs the standard instances of the semi-bandit literature, with a planted best action.
# The small instances use ZDDs, and the large ones use solvers.
defaults:
  - override /environment: bernoulli
  - override /hydra/launcher: joblib

rounds: 20000
trials: 4
environment:
  gap: 0.125
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +instance: four_of_ten,one_way_5,k6_trees,k5_matchings,ten_of_200,one_way_10,k20_trees,k12_matchings
      environment: bernoulli,phases
      algorithm: kalman_ts_semi,beta_ts,cucb,escb_log,hybrid,frechet_ftpl,exp_ix
