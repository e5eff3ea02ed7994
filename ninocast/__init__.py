"""El Niño forecasts from Python: the whole workflow in one call, and its transformers and learners."""

from ninocast._run import run
from pipeline import __version__
from pipeline.errors import InputError
from pipeline.features import EEOF, EOF, Lags, SlowFeatures
from pipeline.learners.baselines import Climatology, Persistence
from pipeline.learners.gp import GeneticProgramming
from pipeline.learners.lim import LinearInverseModel
from pipeline.learners.linear import SeasonalRidge
from pipeline.learners.network import NetworkEnsemble
from pipeline.learners.polynomial import Polynomial
from pipeline.learners.pruned import Pruned
from pipeline.learners.residual import Corrected

__all__ = [
    "EEOF",
    "EOF",
    "Climatology",
    "Corrected",
    "GeneticProgramming",
    "InputError",
    "Lags",
    "LinearInverseModel",
    "NetworkEnsemble",
    "Persistence",
    "Polynomial",
    "Pruned",
    "SeasonalRidge",
    "SlowFeatures",
    "__version__",
    "run",
]
