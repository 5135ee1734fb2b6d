# This is Thompson sampling with Beta posteriors, which papers commonly use as a baseline.
defaults:
  - comb_ts

posterior: beta
