"""The functions that build decision sets, with one module for each family of actions."""
