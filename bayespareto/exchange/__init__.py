"""A posterior in other hands: ArviZ's groups, and the saved file."""
