# This is ESCB with the logarithmic confidence term that experiments commonly use.
defaults:
  - escb

confidence: log
