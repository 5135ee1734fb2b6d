# @package _global_
# This sweep reproduces the paper's Figure 2a, the regret for paths on the 3x10 grid.
rounds: 100000
trials: 100
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      algorithm: combwm_a2,combwm_a3,comband,uniform
