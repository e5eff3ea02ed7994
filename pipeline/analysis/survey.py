"""The analyses of one model for every region and lead, laid out so that models can be joined.

Every variable is single precision, so NaN can fill what a model lacks in ``xr.concat(..., "model", join="outer")``.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pipeline.analysis.members import Array, complete_rows
from pipeline.analysis.nonlinearity import nonlinearity, peak_coordinates, strongest
from pipeline.analysis.pruning import pruning, retraining
from pipeline.forecast.build import configured

# Fitted regressors, by (region, lead).
Learners = Mapping[tuple[str, int], Any]

# Neighbouring months are much alike, so these few rows give nearly the statistics of a whole record.
_SAMPLES = 120
# Retraining is tested on this last share of the known samples, with ensembles of this size.
_HELD_OUT, _MEMBERS = 0.25, 5


def survey(
    learners: Learners,
    inputs: Mapping[str, Array],
    names: Sequence[str],
    groups: Mapping[str, Sequence[str]] | None = None,
    samples: int = _SAMPLES,
) -> tuple[xr.Dataset, xr.Dataset]:
    """Return `pruning`, and `nonlinearity` at the named peaks, each by region and lead.

    `inputs` holds each region's (sample, input) training matrix. `names`, `groups` and `samples` are as for `pruning`.
    """

    def prune(learner: Any, region: str, lead: int) -> xr.Dataset:
        return pruning(learner, inputs[region], names, groups=groups, samples=samples)

    def probe(learner: Any, region: str, lead: int) -> xr.Dataset:
        columns = strongest(pruned["rms"].sel(region=region, lead=lead).values, complete_rows(inputs[region], names))
        return nonlinearity(learner, inputs[region], names, driven=[names[column] for column in columns] or None)

    pruned = _stacked(learners, prune)
    # Name the peaks of all four waves even if this model has fewer inputs, so that every model has the same
    # coordinates.
    probed = _stacked(learners, probe).assign_coords(peak_coordinates())
    return pruned, probed.isel(frequency=probed.order.values > 0)


def survey_retraining(
    learners: Learners, inputs: Mapping[str, Array], targets: Mapping[str, Array], names: Sequence[str]
) -> xr.Dataset:
    """Return `retraining` by region and lead, scored on the end of the record.

    Each region has (month, input) `inputs` and (month, lead) `targets`, in consecutive months and NaN where unknown.
    Training stops early enough that its last target season ends before the test period begins.
    """

    def retrain(learner: Any, region: str, lead: int) -> xr.Dataset:
        target, rows = targets[region][:, lead - 1], np.arange(len(targets[region]))
        split = np.quantile(rows[np.isfinite(inputs[region]).all(axis=1) & np.isfinite(target)], 1 - _HELD_OUT)
        # Retraining may drop the annual sine and cosine, so tell any seasonal learner not to expect them.
        plain = configured(learner, members=_MEMBERS, seasonal=False)
        # A target is a three-month mean, which ends a month after its lead.
        return retraining(plain, inputs[region], target, names, train=rows + lead + 1 < split, test=rows >= split)

    return _stacked(learners, retrain)


def _stacked(learners: Learners, analyse: Callable[[Any, str, int], xr.Dataset]) -> xr.Dataset:
    """Stack results that share their coordinates; much quicker than two rounds of `xarray.concat`."""
    results = {key: analyse(learner, *key) for key, learner in learners.items()}
    regions, leads = list(dict.fromkeys(region for region, _ in results)), sorted({lead for _, lead in results})
    first = next(iter(results.values()))
    variables = {}
    for name, template in first.data_vars.items():
        values = np.full((len(regions), len(leads), *template.shape), np.nan, dtype=np.float32)
        for (region, lead), result in results.items():
            values[regions.index(region), leads.index(lead)] = result.variables[name].values
        variables[name] = (("region", "lead", *template.dims), values, template.attrs)
    return xr.Dataset(variables, first.coords).assign_coords(region=regions, lead=np.array(leads, dtype=np.int32))
