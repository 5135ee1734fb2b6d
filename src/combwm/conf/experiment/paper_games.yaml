# @package _global_
# This sweep reproduces the paper's Figures 2c to 2f, the congestion game on MCI and ATT.
rounds: 100000
trials: 3
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      network: mci,att
      environment: congestion
      algorithm: combwm_a3
