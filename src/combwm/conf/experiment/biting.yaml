# @package _global_
# This sweep checks every learner against Exp2's bound on the paper's instances.
rounds: 100000
trials: 4
bound: exp2
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +instance: paths_stochastic,trees_stochastic,mci_noisy,att_noisy
      algorithm: exp2,combwm_a2,uniform
