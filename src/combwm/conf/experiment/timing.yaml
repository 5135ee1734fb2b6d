# @package _global_
# This sweep times a COMBWM round on the ZDD and on the list of all actions, as the grid grows.
task: timing
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      decision_set: st_path,steiner_tree
      network.cols: range(3,11)
