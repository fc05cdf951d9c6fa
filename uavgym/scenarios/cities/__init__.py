"""What a scenario needs in order to play in a city: its settings, the questions that kernels ask, and the picture."""
