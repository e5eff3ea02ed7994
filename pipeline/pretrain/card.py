"""The model card: what a folder of weights learned from, and how it scores on climate models that it never saw."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline import __version__
from pipeline.config.settings import Config
from pipeline.learners.skewed import Skewed
from pipeline.pearson import correlation
from pipeline.preprocess.folds import LEADS
from pipeline.pretrain.error_shape import SEASONAL, error_shape, fit_shape
from pipeline.pretrain.pairs import Pairs

_SHOWN = [3, 6, 9, 12, 18]
_PLACES = np.searchsorted(LEADS, _SHOWN)
_ARCHIVE = """\
The data are historical runs of CMIP6 (Eyring et al. 2016), as 40 principal components of SST that Andreas Groth
published in `andr-groth/VAE-precip-predict`, under the MIT licence. No CMIP5 run was used, and this folder holds no
copy of the runs.

We acknowledge the World Climate Research Programme, whose Working Group on Coupled Modelling coordinated CMIP6; the
modelling groups named below, for producing and sharing their output; the Earth System Grid Federation, for archiving
it; and the agencies that fund them. The output is under [CMIP6's terms](https://pcmdi.llnl.gov/CMIP6/TermsOfUse). The
files' own headers give CC BY-SA 4.0, CC BY 4.0 or, for IPSL, CC BY-NC-SA 4.0. CMIP6's register of September 2025 lists
all these models under CC BY 4.0 or, for GISS, CC0."""
_OWN = "The data are the runs that `simulations.path` named. Their makers' terms and credit apply to these weights."


def _table(title: str, rows: dict[str, list[str]]) -> str:
    head = [title, *(f"Lead {lead}" for lead in _SHOWN), "Mean"]
    return "\n".join(
        f"| {' | '.join(cells)} |"
        for cells in (head, ["---"] * len(head), *([label, *cells] for label, cells in rows.items()))
    )


def skill_table(forecasts: dict[str, NDArray], truth: NDArray) -> str:
    """Tabulate the correlation and the RMSE of named (row, lead) forecasts."""
    rows = {}
    for label, forecast in forecasts.items():
        ours, observed = (each[:, _PLACES].T.astype(float) for each in (forecast, truth))
        errors = np.sqrt(((ours - observed) ** 2).mean(axis=1))
        rows[label] = [f"{r:.2f} / {e:.3f}" for r, e in zip(correlation(ours, observed), errors, strict=True)]
        rows[label].append(f"{errors.mean():.4f}")
    return _table("Correlation / RMSE, °C", rows)


def shape_table(
    shape: xr.Dataset, training: tuple[NDArray, NDArray, NDArray], held_out: tuple[NDArray, NDArray, NDArray]
) -> str:
    """Tabulate the CRPS of three shapes of the error. Each set of pairs is its forecasts, errors and start months."""
    seasonal = fit_shape(*training, factors=SEASONAL)
    forecast, errors, months = held_out
    shapes = {
        "Gaussian, by season": (error_shape(seasonal, forecast, months)[0], np.zeros(errors.shape)),
        "Gaussian, by season and state": (error_shape(shape, forecast, months)[0], np.zeros(errors.shape)),
        "Skewed, by season and state": error_shape(shape, forecast, months),
    }
    rows = {}
    for label, (factor, skewness) in shapes.items():
        spread = factor * np.sqrt(((errors / factor) ** 2).mean(axis=0))
        scores = [
            Skewed(np.zeros(len(errors)), spread[:, k], skewness[:, k]).crps(errors[:, k]).mean() for k in _PLACES
        ]
        rows[label] = [f"{score:.4f}" for score in (*scores, np.mean(scores))]
    return _table("CRPS, °C", rows)


def _listed(runs: list[str], pairs: Pairs) -> str:
    models = ", ".join(sorted(set(runs)))
    years = len(pairs.months) // 12
    count = "1 run" if len(runs) == 1 else f"{len(runs)} runs"
    return f"{count}, which give {years:,} years of pairs, of {models}."


def model_card(config: Config, pairs: Pairs, skill: str, crps: str) -> str:
    """Return the card as Markdown, from the pairs of all runs and the two tables."""
    training, held_out = pairs.split()
    return f"""\
# Model card: pretrained weights

ninocast {__version__} fitted these weights on simulations alone, with the seed {config.seed}. Nothing here has learned
from observations; a run adapts the models to those each January. They forecast tropical SST anomalies 1 to 18 months
ahead. `manifest.json` holds the settings of each file, and this command makes them again:

```sh
snakemake pretrain --cores 2
```

## Data, credit and terms

{_OWN if config.simulations.path else _ARCHIVE}

- **Training:** {_listed(pairs.models[: pairs.training_runs], training)}
- **Held out:** {_listed(pairs.models[pairs.training_runs :], held_out)}

## Scores on the held-out runs

These are scores for Niño 3.4, without any adaptation, of models that learned from the training runs alone. The models
in this folder were then fitted in the same way on all runs; the patterns and the shape of the errors were not
fitted again. Each run is scaled so that its Niño 3.4 has a standard deviation of 0.85 °C. A row "without" a predictor
is a ridge that was fitted without it.

{skill}

The next table scores the distribution around the mean of the models. Lower is better.

{crps}

## Limits

Climate models share biases, such as an El Niño that reaches too far west, so scores on observations differ from these.
The runs hold SST alone. What heat content, wind and pressure add is learned from observations.
"""
