"""One module for each way to score an epoch as a target, from plain arrays."""
