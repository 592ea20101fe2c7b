"""From a formula and a table of covariates to a family whose parameters follow them."""
