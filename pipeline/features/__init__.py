"""EOFs, extended EOFs, slow features and lags, as scikit-learn transformers."""
