"""The analyses of a pretrained model on held-out simulations, to set beside those on observations."""

import numpy as np
import xarray as xr

from pipeline.analysis.precursors import LAGS, areas_of, precursors
from pipeline.analysis.survey import survey
from pipeline.config.pretrained import is_cycle, simulated_inputs
from pipeline.config.settings import Config
from pipeline.features.columns import index_series
from pipeline.preprocess.folds import LEADS, ahead
from pipeline.pretrain.pretraining import Pretrained
from pipeline.pretrain.transforms import end_to_end

# Rows to prune on. Simulations have plenty, and this is done once.
_SAMPLES = 600


def _precursors(config: Config, name: str, pretrained: Pretrained) -> xr.Dataset:
    runs, gap = pretrained.simulations, int(LAGS[-1])
    areas = {
        area: end_to_end((index_series(config, area, run).values.values for run in runs), gap)
        for area in areas_of(config, name)
    }
    series = [run.factor * run("regions", "running")["anomaly"].sel(region="nino34").values for run in runs]
    return precursors(areas, end_to_end(series, gap), end_to_end(map(ahead, series), gap), "simulated_precursor")


def analyse_simulated(config: Config, name: str, pretrained: Pretrained) -> xr.Dataset:
    """Return ``simulated_group_rms``, ``simulated_nonlinear_share`` and ``simulated_precursor`` for one model."""
    pairs, model = pretrained.pairs, config.models[name]
    cycle = next(each for each in model.predictors + model.optional if is_cycle(config, each))
    groups = {each: pairs.names[each] for each in simulated_inputs(config, name)}
    inputs = np.hstack([pairs.inputs(list(groups)), pairs.cycle]).astype(float)
    inputs = inputs[np.random.default_rng(config.seed).permutation(len(inputs))[:_SAMPLES]]
    groups[cycle] = [f"{cycle}_1", f"{cycle}_2"]
    names = [column for each in groups.values() for column in each]
    learners = {
        (region, lead): each.at(lead) for region, each in pretrained.learners[name].items() for lead in LEADS.tolist()
    }
    pruning, probe = survey(learners, {region: inputs for region, _ in learners}, names, groups, _SAMPLES)
    found = {"simulated_group_rms": pruning["group_rms"], "simulated_nonlinear_share": probe["nonlinear_share"]}
    for array in found.values():
        array.attrs["long_name"] += ", before adaptation, on held-out climate models"
    return xr.merge([xr.Dataset(found), _precursors(config, name, pretrained)], compat="override", join="exact")
