"""Prediction from plain arrays."""
