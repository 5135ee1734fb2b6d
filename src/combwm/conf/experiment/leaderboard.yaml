# @package _global_
# This sweep runs each listed learner in each listed environment. The actions are the routes of the
# MCI network, or any three of its links.
rounds: 20000
trials: 10
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      network: mci
      decision_set: st_path,m_set
      environment: reset,stochastic,switching,noisy_lengths,fixed,daily_cycle,reactive,congestion,drift,common_swing,outages,improvement,shuffled,timeouts,heavy_tails,flaky_link,clicks
      algorithm: kalman_ts,ada_combwm,exp2,combwm_a2,combwm_a3,comband,comband_horizon,combexp,lin_ts,cucb,comb_ts,escb,ftpl,hedge,hedge_ranged,uniform
