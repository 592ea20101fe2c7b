"""Al-Zahrani's estimate of the removal probability, which is defined in `papers/`."""

from ..papers.al_zahrani_removals import RemovalProbability, chances, removal_probability

__all__ = ["RemovalProbability", "chances", "removal_probability"]
