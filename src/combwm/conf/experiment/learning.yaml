# @package _global_
# This sweep compares KalmanTS and AdaCombWM with COMBWM and uniform play on the paper's instances.
rounds: 50000
trials: 10
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +instance: paths_stochastic,trees_stochastic,mci_noisy,att_noisy,paths_switching,trees_switching,grid_paths,grid_trees
      algorithm: kalman_ts,ada_combwm,combwm_a2,uniform
