"""The pieces of the flash paradigm: its script, epochs and scores."""
