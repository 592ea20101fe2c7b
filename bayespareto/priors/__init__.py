"""Priors: their distributions, their text, their defaults, and when they give a proper posterior."""
