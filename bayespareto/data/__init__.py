"""Observations, the designs that censor them, and where they come from."""
