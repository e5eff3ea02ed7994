"""Scikit-learn regressors on plain arrays."""
