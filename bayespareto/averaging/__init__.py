"""An answer without choosing a family or a threshold."""
