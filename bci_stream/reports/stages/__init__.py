"""For each stage that has something to show, `sections(model, name)` of a model's page."""
