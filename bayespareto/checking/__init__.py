"""Goodness of fit: the failures seen against those that a fit expects, by age and by group."""
