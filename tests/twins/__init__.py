"""Slow, dense versions of the model's densities, which share no code with the package."""
