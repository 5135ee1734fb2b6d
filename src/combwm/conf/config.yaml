defaults:
  - network: grid
  - decision_set: st_path
  - algorithm: combwm_a2
  - environment: reset
  - common
  - _self_
  - override hydra/job_logging: none

rounds: 10000
trials: 10
first_trial: 0  # To split the trials over jobs, pass -m trials=25 first_trial=0,25,50,75.
seed: 0
# In a game, this lists each player's learner, as in [combwm_a3, {plugin: lin_ts, scale: 1}].
algorithms: null
# In a game, this lists each player's keys of decision_set, as in [{source: a}, {source: b}].
decision_sets: null
# This sets a learner's keys wherever that learner plays, as in +options.lin_ts.scale=0.05.
options: {}
# These are recorded besides regret, as in [switches, simple_regret, {plugin: mine, window: 50}].
measures: []
# Set this to true if the environment gives rewards. With null, it follows algorithm.maximize.
maximize: null
# Regret is checked against this bound. Give auto (the learner's own bound), none, or the name of a
# bound or of a learner.
bound: auto
delta: 0.05  # A high-probability bound, such as theorem1, may fail with this probability.
checkpoints: 100  # Regret is recorded at this many evenly spaced rounds.
record: false  # Set this to true to save every round's actions and costs with each trial.
# If a plugin has been edited since a folder's trials were played: refuse, keep or discard them.
old_trials: refuse
task: regret  # The task regret runs the learner. The tasks size and timing measure the set.
workers: auto  # The trials run on this many threads.
progress: true

hydra:
  run:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S.%f}
  sweep:
    dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S.%f}
  callbacks:
    plan:
      _target_: combwm.cli.callbacks.Plan
  help:
    template: |
      combwm plays a learner against an environment on a decision set, and measures its regret.

      Examples
        combwm network=att algorithm=kalman_ts environment=drift
        combwm network=file network.path=links.csv decision_set.source=a decision_set.target=b
        combwm -m algorithm=exp2,uniform environment=stochastic hydra.sweep.dir=outputs/mine
        combwm-report outputs/mine

      Choose one option from each group. Add `--cfg job` to see the keys of the chosen options.
      ${combwm_options:network,decision_set,algorithm,environment}

      Record further quantities with a list, as in measures=[switches] or, with an option,
      measures=[{plugin:mine,window:50}].
      ${combwm_options:measures}

      An experiment is a ready-made sweep, and an instance is a ready-made problem.
      ${combwm_options:experiment,instance}

      Set a key with key=value. Each key is shown here with its present value.
        rounds=${rounds}, trials=${trials}
            These set the length of a trial and the number of independent trials.
        seed=${seed}, first_trial=${first_trial}
            Trials are numbered from first_trial. The seed and that number fix a trial's randomness.
        required=${required}, forbidden=${forbidden}
            Every action must contain the required arms, and none of the forbidden arms.
        maximize=${maximize}
            Set this to true if the environment gives rewards instead of losses.
        bound=${bound}
            Regret is checked against this bound. Give auto (the learner's own bound), none, or
            the name of a bound or of a learner.
        delta=${delta}
            A high-probability bound, such as theorem1, may fail with this probability.
        algorithms=${algorithms}, decision_sets=${decision_sets}
            In a game, these list each player's learner and each player's keys of decision_set.
        +options.LEARNER.KEY=VALUE
            This sets a key of one learner wherever it plays, so a sweep may include others.
        record=${record}
            Set this to true to save every round's actions and costs.
        checkpoints=${checkpoints}
            Regret is recorded at this many evenly spaced rounds.
        task=${task}
            The task regret runs the learner. The tasks size and timing measure the decision set.
        workers=${workers}, progress=${progress}
            These set the number of threads for the trials, and whether a progress bar is shown.
        hydra.run.dir, hydra.sweep.dir
            The results of a run or a sweep go in this folder. Repeat the command to resume there.
        old_trials=${old_trials}
            If a plugin has been edited since, resuming can refuse, keep or discard its trials.

      Flags
        -m             Sweep over values that are separated by commas.
        --cfg job      Show the config, and run nothing.
        --version      Show combwm's version.
        --hydra-help   Show Hydra's own flags.
