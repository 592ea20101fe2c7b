"""Every speed comparison, side by side. Run `python -m benchmarks` from the top of the repository."""
