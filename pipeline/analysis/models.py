"""The analyses of one fitted model of the workflow, for every region and lead."""

from collections.abc import Hashable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.analysis.precursors import areas_of, precursors
from pipeline.analysis.pruning import retraining_table
from pipeline.analysis.survey import survey, survey_retraining
from pipeline.forecast.forecaster import Forecaster, Training
from pipeline.forecast.resolved import recent_rows
from pipeline.preprocess.folds import LEADS

# With fewer fully observed months, as when two optional fields never overlap in time, the estimated ones are used too.
_FEWEST_OBSERVED = 24


def _observed_rows(training: Training) -> NDArray:
    """Return the training rows in which no input is estimated. Inputs that are always estimated are not counted."""
    rows = np.isfinite(training.inputs).all(axis=1)
    ever_observed = ~training.estimated[rows].all(axis=0)
    observed = rows & ~training.estimated[:, ever_observed].any(axis=1)
    return training.inputs[observed if observed.sum() >= _FEWEST_OBSERVED else rows]


def _precursors(forecaster: Forecaster, training: Training) -> xr.Dataset:
    rows = recent_rows(forecaster.inputs, forecaster.plan.year)[training.rows]
    inputs = np.where(training.estimated, np.nan, training.inputs)[rows]
    columns = dict(zip(forecaster.names, inputs.T, strict=True))
    areas = {area: columns[area] for area in areas_of(forecaster.config, forecaster.plan.model) if area in columns}
    return precursors(areas, training.monthly[rows], training.targets[rows])


def _retraining(forecaster: Forecaster, learners: dict, trainings: dict[str, Training]) -> xr.Dataset:
    if forecaster.plan.pretrained:
        # Fitting these networks again on the few observations would describe another model.
        return retraining_table(forecaster.names).expand_dims(region=list(trainings), lead=LEADS).astype(np.float32)
    inputs = {region: training.inputs for region, training in trainings.items()}
    targets = {region: training.targets for region, training in trainings.items()}
    return survey_retraining(learners, inputs, targets, forecaster.names)


def _without_unobserved(pruning: xr.Dataset, forecaster: Forecaster, training: Training) -> xr.Dataset:
    """Blank the scores of an input that was never observed: pruning its estimates says nothing about the real field."""
    never = training.estimated.all(axis=0)
    blanked: dict[Hashable, xr.DataArray] = {}
    for dim, labels in (("input", forecaster.names), ("group", forecaster.owners)):
        scored = ~pruning[dim].isin(np.array(labels)[never])
        blanked |= {name: scores.where(scored) for name, scores in pruning.items() if dim in scores.dims}
    return pruning.assign(blanked)


def analyse_model(forecaster: Forecaster, simulated: xr.Dataset | None = None) -> dict[str, xr.Dataset]:
    """Return the model's ``pruning`` and ``nonlinearity``, each with a dimension ``model``, and its ``precursors``.

    `simulated` holds the same analyses of a pretrained model on simulations, which are set beside them. Of the data,
    only the fit's training pairs may be read here, since the result is kept for as long as the fit.
    """
    trainings = {region: forecaster.training(region) for region in forecaster.learners}
    learners = {
        (region, int(lead)): learner
        for region in forecaster.learners
        for lead, learner in zip(LEADS, forecaster.by_lead(region), strict=True)
    }
    rows = {region: _observed_rows(training) for region, training in trainings.items()}
    groups = {name: forecaster.inputs.predictor(name).names for name in forecaster.predictors}
    pruning, probe = survey(learners, rows, forecaster.names, groups)
    pruning = _without_unobserved(pruning, forecaster, trainings["nino34"])
    if hasattr(learners["nino34", 1], "hidden_outputs"):
        pruning = pruning.merge(_retraining(forecaster, learners, trainings), compat="override", join="exact")
    found = _precursors(forecaster, trainings["nino34"])
    if simulated is not None:
        pruning["simulated_group_rms"] = simulated["simulated_group_rms"].reindex_like(pruning)
        probe["simulated_nonlinear_share"] = simulated["simulated_nonlinear_share"].reindex_like(probe)
        if "precursor" in found:
            found["simulated_precursor"] = simulated["simulated_precursor"].reindex_like(found)
    model = [forecaster.plan.model]
    return {
        "nonlinearity": probe.expand_dims(model=model),
        "pruning": pruning.expand_dims(model=model),
        "precursors": found,
    }
