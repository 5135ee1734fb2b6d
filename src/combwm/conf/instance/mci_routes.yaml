# @package _global_
defaults:
  - override /network: mci
