"""From a formula and a table of covariates to a regression: a family whose parameters follow them."""
