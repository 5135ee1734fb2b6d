# @package _global_
# This sweep reproduces the paper's Figure 2b, the regret for Steiner trees on the 3x10 grid.
rounds: 1000
trials: 100
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      decision_set: steiner_tree
      algorithm: combwm_a2,combwm_a3,comband,uniform
