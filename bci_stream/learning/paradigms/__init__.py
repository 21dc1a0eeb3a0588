"""For each paradigm, `train(name, recipe, recordings, events)` and `evaluate(model, ...)`."""
