"""Causal steps on the stream, each made of frozen settings, fitted arrays and running state."""
