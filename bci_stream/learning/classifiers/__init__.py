"""For each classifier, `fit(settings, examples) -> Arrays`."""
