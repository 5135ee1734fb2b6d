# @package _global_
# This sweep runs every learner for bandit feedback against three oblivious and three adaptive
# adversaries. The actions are the paper's routes and trees, and 4 of 10 arms. To run your own
# learner on the same problems, add algorithm=NAME.
defaults:
  - override /hydra/launcher: joblib

rounds: 20000
trials: 10
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +instance: grid_paths,mci_routes,grid_trees,four_of_ten
      environment: reset,switching,needle,reactive,shy_arm,pursuer
      algorithm: kalman_ts,lin_ts,ada_combwm,guarded,guarded_exp3p,exp2,exp3p,combwm_a2,combwm_a3,comband,comband_horizon,combexp,uniform
