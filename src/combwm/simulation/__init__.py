"""Running trials and measuring their regret, independently of Hydra, files and matplotlib."""
