# With hydra/launcher=submitit_slurm, each job is one task of a Slurm array.
# Choose the partition with hydra.launcher.partition=NAME.
defaults:
  - plain_submitit_slurm

timeout_min: 120
cpus_per_task: 1
mem_gb: 4
array_parallelism: 64
max_num_timeout: 10  # A job that runs out of time is queued again, and keeps its finished trials.
