# @package _global_
# This sweep plays the congestion game on MCI with three units of length: 1 km, 100 km, and a unit
# so large that every cost is under 1.
rounds: 100000
trials: 2
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      network: mci
      environment: congestion
      environment.unit: 1,100,300000
      algorithm: combwm_a3,uniform
