# @package _global_
# This sweep learns spanning trees of a Rocketfuel network, whose latencies are the links' lengths.
# Give the network's file with network.path=FILE.
defaults:
  - override /network: file
  - override /decision_set: spanning_tree
  - override /environment: noisy_lengths
  - override /hydra/launcher: joblib

rounds: 2000
trials: 6
network:
  directed: false
  parallel: merge
decision_set:
  method: solver
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      algorithm: kalman_ts_semi,comb_ts,cucb
