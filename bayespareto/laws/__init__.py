"""What any family declares, and all that follows from it: formulas on the whole line, and quantities."""
