# With hydra/launcher=joblib, one job runs on each core.
defaults:
  - plain_joblib

n_jobs: -1
batch_size: 1
