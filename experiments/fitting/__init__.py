"""Pattern search against gradient fitting, and the gradient estimators against the exact score."""
