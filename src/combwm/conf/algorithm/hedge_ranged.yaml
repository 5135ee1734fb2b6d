# This is Hedge with the range of costs that the environment states.
defaults:
  - hedge

cost_range: null
