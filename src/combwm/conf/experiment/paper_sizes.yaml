# @package _global_
# This sweep reproduces the paper's Table 1, the numbers of actions and ZDD nodes on 3 x m grids.
task: size
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      decision_set: st_path,steiner_tree
      network.cols: range(3,11)
