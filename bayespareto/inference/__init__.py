"""The two engines, and the posterior that they return."""
