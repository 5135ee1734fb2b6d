# @package _global_
# In this sweep, twenty players make different trips on the Sioux Falls network, with BPR (Bureau of
# Public Roads) costs. Give the network's file with network.path=SiouxFalls_net.tntp.
# The trips and their demand are made up, and are not the published table of trips.
defaults:
  - override /network: file
  - override /environment: congestion

rounds: 5000
trials: 3
network:
  length: free_flow_time
decision_set:
  method: solver
decision_sets:
  - {source: 1, target: 20}
  - {source: 20, target: 1}
  - {source: 2, target: 13}
  - {source: 13, target: 2}
  - {source: 3, target: 18}
  - {source: 18, target: 3}
  - {source: 4, target: 22}
  - {source: 22, target: 4}
  - {source: 5, target: 23}
  - {source: 23, target: 5}
  - {source: 6, target: 24}
  - {source: 24, target: 6}
  - {source: 7, target: 12}
  - {source: 12, target: 7}
  - {source: 8, target: 14}
  - {source: 14, target: 8}
  - {source: 9, target: 21}
  - {source: 21, target: 9}
  - {source: 11, target: 17}
  - {source: 17, target: 11}
environment:
  cost: bpr
  demand: 5000
  unit: 1
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      algorithm: kalman_ts,comb_ts,cucb
