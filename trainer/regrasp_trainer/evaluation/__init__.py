"""Scores that do not leak."""
