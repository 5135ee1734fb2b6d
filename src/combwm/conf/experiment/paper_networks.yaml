# @package _global_
# This sweep reproduces the paper's Table 2, the numbers of actions and ZDD nodes on MCI and ATT.
task: size
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      network: mci,att
