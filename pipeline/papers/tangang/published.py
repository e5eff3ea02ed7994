"""The numbers printed in Tangang et al. (1998)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from pipeline.config.base import NINO_BOXES, Box
from pipeline.learners.network import NetworkEnsemble

YEARS = (1952, 1993)
TEST_YEARS = (1982, 1993)
DOMAIN = Box(south=-30, north=20, west=50, east=270)
REGIONS = {
    "Niño 4": NINO_BOXES["nino4"],
    "Niño 3.5": Box(south=-10, north=5, west=180, east=240),
    "Niño 3": NINO_BOXES["nino3"],
    "P4": Box(south=0, north=10, west=260, east=280),
}
MODES = 7
LAGS = (0, 3, 6, 9)
INPUTS = [*(f"mode {mode}" for mode in range(1, MODES + 1)), "SSTA"]

# Percent of the variance, by mode, and of all seven.
VARIANCE = {1: 26.5, 2: 10.4, 6: 2.7}
TOTAL_VARIANCE = 53.2
# The correlations of the network in Table 1: Niño 4 at lead 6.
EXAMPLE_SKILL = {"training": 0.69, "test": 0.76}

# Table 2, the output's correlation and rms: `INPUTS`, then the dropped and the kept inputs together.
PRUNED_CORRELATION = (0.91, 0.92, 0.98, 0.99, 0.99, 0.93, 1.0, 0.94, 0.95, 0.35)
PRUNED_RMS = (0.2387, 0.2008, 0.1115, 0.0759, 0.0793, 0.1820, 0.0201, 0.1890, 0.1589, 0.4596)

TABLE_LEADS = (0, 6, 12)
# Table 3, as (region, lead, weight): modes 1, 2 and 6, the SSTA, and the bias of the one hidden neuron.
MINIMAL_WEIGHTS = np.array(
    [
        [[-0.06, 0.18, 0.08, 0.98, 0.15], [-0.35, -0.25, 0.31, 0.89, -0.27], [-0.15, 0.08, 0.22, 0.10, -0.32]],
        [[-0.07, 0.15, 0.06, 0.63, -0.05], [-0.28, 0.27, 0.27, 0.40, -0.62], [-0.22, 0.08, 0.27, 0.05, -0.61]],
        [[-0.06, -0.19, 0.09, 0.39, -0.47], [-0.24, -0.40, 0.30, 0.00, -0.78], [-0.38, 0.07, 0.46, -0.06, -1.13]],
        [[-0.07, 0.26, 0.11, 0.76, -0.49], [-0.46, -0.25, 0.41, 0.77, -0.83], [-0.40, 0.10, 0.39, -0.02, -1.17]],
    ]
)
# Table 4, in percent, as (region, lead).
NONLINEAR_SHARE = np.array([[9.4, 12.2, 3.9], [4.5, 9.0, 10.4], [9.4, 14.9, 22.4], [11.2, 19.8, 22.6]])


def network(hidden_layer: ArrayLike, output_weights: Sequence[float]) -> NetworkEnsemble:
    """Return a network on standardised values from a printed (input + bias, neuron) table of weights."""
    table = np.asarray(hidden_layer, dtype=float)[None]
    result = NetworkEnsemble(hidden=len(output_weights), members=1)
    result.n_features_in_ = table.shape[1] - 1
    result.hidden_weights_ = table[:, :-1]
    result.hidden_biases_ = table[:, -1]
    result.output_weights_ = np.array([output_weights])
    result.output_biases_ = np.zeros(1)
    result.input_mean_ = np.zeros(result.n_features_in_)
    result.input_scale_ = np.ones(result.n_features_in_)
    result.target_mean_ = 0.0
    result.target_scale_ = 1.0
    return result
