# @package _global_
# This sweep checks the paper's Theorems 1 and 2 on four kinds of decision set. Each kind has a
# small instance, on which uniform play is far above Theorem 2's bound, and a larger one.
rounds: 100000
trials: 20
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      +instance: small_paths,small_trees,small_m_sets,small_matchings,grid_paths,grid_trees,grid_m_sets,grid_matchings
      algorithm: combwm_a2,combwm_a3,uniform
