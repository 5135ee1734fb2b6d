# @package _global_
# This sweep shows Braess's paradox. A free shortcut raises the social cost of eight learners from
# 120 toward 144.
defaults:
  - override /network: braess
  - override /environment: congestion

rounds: 5000
trials: 5
environment:
  players: 8
  cost: bpr
  unit: 1
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      network.shortcut: false,true
      algorithm: kalman_ts,comb_ts,hedge_ranged
