# @package _global_
# The paper's instances under the two bounds with high probability: the guard's, and Theorem 1.
rounds: 100000
trials: 4
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +instance: paths_stochastic,trees_stochastic,mci_noisy,att_noisy
      algorithm: guarded,combwm_a3
