"""Predictors as scikit-learn transformers of (time, cell) arrays whose rows are consecutive.

Each returns as many rows as it was given, and reads only a row's own past. A row is NaN where its lags reach
before the first row or into a missing one.
"""

from pipeline.features.eof import EEOF, EOF
from pipeline.features.lags import Lags
from pipeline.features.slow import SlowFeatures

__all__ = ["EEOF", "EOF", "Lags", "SlowFeatures"]
