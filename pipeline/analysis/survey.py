"""The analyses of one model for every region and lead, laid out so that models can be joined.

Every variable is single precision, so NaN can fill what a model lacks in ``xr.concat(..., "model", join="outer")``.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pipeline.analysis.batches import batches, places_of
from pipeline.analysis.members import Array, Variables, complete_rows, thin
from pipeline.analysis.nonlinearity import Probe, peak_coordinates
from pipeline.analysis.pruning import batch_pruning, retraining
from pipeline.forecast.build import configured

# A region and a lead.
Key = tuple[str, int]
Learners = Mapping[Key, Any]
# The results of some learners: their keys, and variables whose first dimension runs along those.
Part = tuple[list[Key], Variables]

# Neighbouring months are much alike, so these few rows give nearly the statistics of a whole record.
_SAMPLES = 120
# Retraining is tested on this last share of the known samples, with ensembles of this size.
_HELD_OUT = 0.25
_MEMBERS = 5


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
    rows = {region: complete_rows(values, names) for region, values in inputs.items()}
    pruned: list[Part] = []
    probed: list[Part] = []
    for keys, batch, tables in batches(learners, rows):
        probe = Probe(tables)
        compared = np.array([thin(table, samples) for table in tables])
        variables, coords = batch_pruning(batch, compared, probe.mean, names, groups)
        pruned.append((keys, variables))
        # In single precision, as they are stored, so that rounding cannot decide between equal effects.
        effects = variables["rms"][1].astype(np.float32)
        for columns, places in places_of(map(probe.strongest, effects)).items():
            probed.append(([keys[place] for place in places], probe.response(batch.take(places), columns)))
    # Name the peaks of all four waves even if this model has fewer inputs, so that every model has the same
    # coordinates.
    spectra = _stacked(learners, probed, peak_coordinates() | {"input": list(names)})
    return _stacked(learners, pruned, coords), spectra.isel(frequency=spectra.order.values > 0)


def survey_retraining(
    learners: Learners, inputs: Mapping[str, Array], targets: Mapping[str, Array], names: Sequence[str]
) -> xr.Dataset:
    """Return `retraining` by region and lead, scored on the end of the record.

    Each region has (month, input) `inputs` and (month, lead) `targets`, in consecutive months and NaN where unknown.
    Training stops early enough that its last target season ends before the test period begins.
    """
    parts: list[Part] = []
    for (region, lead), learner in learners.items():
        target = targets[region][:, lead - 1]
        rows = np.arange(len(target))
        split = np.quantile(rows[np.isfinite(inputs[region]).all(axis=1) & np.isfinite(target)], 1 - _HELD_OUT)
        # Retraining may drop the annual sine and cosine, so tell any seasonal learner not to expect them.
        plain = configured(learner, members=_MEMBERS, seasonal=False)
        # A target is a three-month mean, which ends a month after its lead.
        table = retraining(plain, inputs[region], target, names, train=rows + lead + 1 < split, test=rows >= split)
        variables = {
            str(name): (("learner", *each.dims), each.values[None], each.attrs) for name, each in table.items()
        }
        parts.append(([(region, lead)], variables))
    return _stacked(learners, parts, table.coords)


def _stacked(learners: Learners, parts: list[Part], coords: Mapping[Any, Any]) -> xr.Dataset:
    """Lay out results by region and lead; much quicker than two rounds of `xarray.concat`."""
    regions = list(dict.fromkeys(region for region, _ in learners))
    leads = sorted({lead for _, lead in learners})
    rows = [regions.index(region) for keys, _ in parts for region, _ in keys]
    columns = [leads.index(lead) for keys, _ in parts for _, lead in keys]
    stacked = {}
    for name, (dims, first, attrs) in parts[0][1].items():
        values = np.full((len(regions), len(leads), *first.shape[1:]), np.nan, dtype=np.float32)
        values[rows, columns] = np.concatenate([variables[name][1] for _, variables in parts])
        stacked[name] = (("region", "lead", *dims[1:]), values, attrs)
    return xr.Dataset(stacked, coords).assign_coords(region=regions, lead=np.array(leads, dtype=np.int32))
