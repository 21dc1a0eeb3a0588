"""Scores as people read them: lines of text, and self-contained pages."""
