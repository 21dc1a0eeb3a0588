"""For each paradigm, `sections(model, recordings, events, score)` of an evaluation page."""
