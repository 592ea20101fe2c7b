"""Simulation studies of estimators and posteriors, on local cores or a cluster."""
