# @package _global_
# This sweep shows self-play in Colonel Blotto, with 8 troops against 10 on 5 fields. The learner
# hedge_ranged sees the loss of every arm, and the others see only their own cost.
defaults:
  - override /decision_set: allocation
  - override /environment: blotto

rounds: 100000
trials: 5
checkpoints: 20
decision_set:
  channels: 5
decision_sets: [{budget: 8}, {budget: 10}]
measures: [exploitability, last_exploitability]
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      algorithm: hedge_ranged,exp3p,exp2,ada_combwm,kalman_ts,uniform
