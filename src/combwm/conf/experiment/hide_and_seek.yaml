# @package _global_
# This sweep shows self-play in hide-and-seek. The hider crosses the MCI network, and the seeker
# watches 2 links. The learner hedge_ranged sees the loss of every arm, and the others see only
# their own cost.
defaults:
  - override /network: mci
  - override /environment: hide_and_seek

rounds: 100000
trials: 5
checkpoints: 20
decision_sets: [{plugin: st_path}, {plugin: m_set, m: 2}]
measures: [exploitability, last_exploitability]
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      algorithm: hedge_ranged,exp3p,exp2,ada_combwm,kalman_ts,uniform
