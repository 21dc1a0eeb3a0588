"""The pieces of the continuous paradigm: cues, folds, scores and the threshold."""
