"""The analyses of a pretrained model on held-out simulations, to set beside those on observations."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.analysis.precursors import LAGS, areas_of, precursors
from pipeline.analysis.survey import survey
from pipeline.config.pretrained import is_cycle, simulated_inputs
from pipeline.config.settings import Config
from pipeline.learners.pretrained import PretrainedModel
from pipeline.preprocess.folds import LEADS
from pipeline.pretrain.pairs import Pairs
from pipeline.pretrain.transforms import end_to_end

# Rows to prune on. Simulations have plenty, and this is done once.
_SAMPLES = 600


def _precursors(config: Config, name: str, pairs: Pairs) -> xr.Dataset:
    def apart(values: NDArray) -> NDArray:
        return end_to_end(np.split(values, np.flatnonzero(np.diff(pairs.runs)) + 1), int(LAGS[-1]))

    areas = {area: apart(pairs.columns[area][:, 0]) for area in areas_of(config, name)}
    place = pairs.regions.index("nino34")
    return precursors(areas, apart(pairs.now[:, place]), apart(pairs.targets[:, place]), "simulated_precursor")


def analyse_simulated(config: Config, name: str, regions: dict[str, PretrainedModel], pairs: Pairs) -> xr.Dataset:
    """Return ``simulated_group_rms``, ``simulated_nonlinear_share`` and ``simulated_precursor`` for one model.

    `regions` holds its learner of each region, and `pairs` are those of runs that it never saw.
    """
    model = config.models[name]
    cycle = next(each for each in model.predictors + model.optional if is_cycle(config, each))
    groups = {each: pairs.names[each] for each in simulated_inputs(config, name)}
    inputs = np.hstack([pairs.inputs(list(groups)), pairs.cycle]).astype(float)
    inputs = inputs[np.random.default_rng(config.seed).permutation(len(inputs))[:_SAMPLES]]
    groups[cycle] = [f"{cycle}_1", f"{cycle}_2"]
    names = [column for each in groups.values() for column in each]
    learners = {(region, lead): each.at(lead) for region, each in regions.items() for lead in LEADS.tolist()}
    pruning, probe = survey(learners, dict.fromkeys(regions, inputs), names, groups, _SAMPLES)
    found = {"simulated_group_rms": pruning["group_rms"], "simulated_nonlinear_share": probe["nonlinear_share"]}
    for array in found.values():
        array.attrs["long_name"] += ", before adaptation, on held-out climate models"
    return xr.merge([xr.Dataset(found), _precursors(config, name, pairs)], compat="override", join="exact")
