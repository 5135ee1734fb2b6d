# This synthetic trace for the MCI network shows the file format, and the leaderboard uses it.
# A link's loss is its share of the longest route's length, times
# (2 + cos(2 pi (hour / 24 + longitude / 60))) / 3.
defaults:
  - trace

path: ${combwm_conf:}/environment/daily_cycle.csv
repeat: true
