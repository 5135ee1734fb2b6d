"""Hydra configs. Networks and plugins are options too, which `combwm.cli.options` registers."""
