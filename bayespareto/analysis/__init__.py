"""Questions about a posterior: which family, which prior, and whether it fits."""
