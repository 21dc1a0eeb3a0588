"""Numba functions on arrays. Channels are the innermost axis, so that loops vectorise."""
