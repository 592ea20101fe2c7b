"""One module a family, and what follows from a declaration: evaluation, truncation and quantities."""
