"""Classical estimates, with their intervals and tests of fit."""
