# @package _global_
# This sweep checks two high-probability bounds, Guarded's and Theorem 1, on the paper's instances.
rounds: 100000
trials: 4
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +instance: paths_stochastic,trees_stochastic,mci_noisy,att_noisy
      algorithm: guarded,combwm_a3
