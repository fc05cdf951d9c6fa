"""The settings of a training, and the tuned values of each scenario as TOML."""
