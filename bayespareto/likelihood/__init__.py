"""The one likelihood, and the coordinates in which it is searched and sampled."""
