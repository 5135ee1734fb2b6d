# `combwm` and `combwm-inspect` share these settings.
required: []  # Every action must contain these arms, such as [a-b, b-c].
forbidden: []  # No action may contain these arms.

hydra:
  output_subdir: null  # The config is saved in run.json, where another config never overwrites it.
  job:
    name: combwm
    chdir: false
