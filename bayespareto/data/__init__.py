"""`Data` and its roles, test designs, replicates and nonparametric curves."""
