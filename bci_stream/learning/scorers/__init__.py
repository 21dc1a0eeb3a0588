"""For each scorer, `fit(settings, epochs)`: its arrays."""
