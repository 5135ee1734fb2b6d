defaults:
  - network: grid
  - decision_set: st_path
  - common
  - _self_
  - override hydra/job_logging: none

list_arms: false  # Set this to true to print every arm's name, as a trace's header needs it.
draw_network: null  # The network is drawn into this .png, .pdf or .svg file.
draw_zdd: null  # The ZDD is drawn into this file. It may have up to 300 nodes.
save: null  # The set is saved in this file, which decision_set=saved and combwm.load can read.

hydra:
  run:
    dir: .
  sweep:
    dir: outputs/inspect
    subdir: .
  help:
    template: |
      combwm-inspect describes a decision set: its size, its constants and the time of a round.

      Examples
        combwm-inspect network=att
        combwm-inspect network=five_edges draw_network=network.png draw_zdd=zdd.pdf

      Choose one option from each group. Add `--cfg job` to see the keys of the chosen options.
      ${combwm_options:network,decision_set}

      Set a key with key=value. Each key is shown here with its present value.
        required=${required}, forbidden=${forbidden}
            Every action must contain the required arms, and none of the forbidden arms.
        list_arms=${list_arms}
            Set this to true to print every arm's name, as the header of a trace file needs it.
        draw_network=${draw_network}
            The network is drawn into this .png, .pdf or .svg file.
        draw_zdd=${draw_zdd}
            The ZDD is drawn into this .png, .pdf or .svg file. It may have up to 300 nodes.
        save=${save}
            The set is saved in this file, which decision_set=saved and combwm.load can read.

      Flags
        -m             Sweep over values that are separated by commas.
        --cfg job      Show the config, and run nothing.
        --version      Show combwm's version.
