"""Arithmetic that knows nothing of families or data."""
