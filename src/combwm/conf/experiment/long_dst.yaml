# @package _global_
# This sweep runs Steiner trees to the horizon that the paper could afford only for paths.
rounds: 100000
trials: 100
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      decision_set: steiner_tree
      algorithm: combwm_a2,combwm_a3,comband,uniform
