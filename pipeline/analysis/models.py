"""The analyses of one fitted model of the workflow, for every region and lead."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.analysis.precursors import areas_of, precursors
from pipeline.analysis.pruning import retraining_table
from pipeline.analysis.survey import survey, survey_retraining
from pipeline.forecast.forecaster import Forecaster, Training
from pipeline.forecast.resolved import recent_rows
from pipeline.preprocess.folds import LEADS


def _observed_rows(training: Training) -> NDArray:
    """Return the training rows in which no input is estimated. Inputs that are always estimated are not counted."""
    rows, estimated = np.isfinite(training.inputs).all(axis=1), training.estimated
    observed = rows & ~estimated[:, ~estimated[rows].all(axis=0)].any(axis=1)
    # If too few rows are left, as when two optional fields never overlap in time, keep the estimated ones too.
    return training.inputs[observed if observed.sum() >= 24 else rows]


def _precursors(forecaster: Forecaster, training: Training) -> xr.Dataset:
    rows = recent_rows(forecaster.inputs, forecaster.plan.year)[training.rows]
    columns = {
        area: forecaster.names.index(area)
        for area in areas_of(forecaster.config, forecaster.plan.model)
        if area in forecaster.names
    }
    inputs = np.where(training.estimated, np.nan, training.inputs)[rows]
    return precursors(
        {area: inputs[:, column] for area, column in columns.items()}, training.monthly[rows], training.targets[rows]
    )


def _retraining(forecaster: Forecaster, learners: dict, trainings: dict[str, Training]) -> xr.Dataset:
    if forecaster.plan.pretrained:
        # Fitting these networks again on the few observations would describe another model.
        return retraining_table(forecaster.names).expand_dims(region=list(trainings), lead=LEADS).astype(np.float32)
    inputs = {region: training.inputs for region, training in trainings.items()}
    targets = {region: training.targets for region, training in trainings.items()}
    return survey_retraining(learners, inputs, targets, forecaster.names)


def analyse_model(forecaster: Forecaster, simulated: xr.Dataset | None = None) -> dict[str, xr.Dataset]:
    """Return the model's ``pruning`` and ``nonlinearity``, each with a dimension ``model``, and its ``precursors``.

    `simulated` holds the same analyses of a pretrained model on simulations, which are set beside them.
    """
    trainings, names = {region: forecaster.training(region) for region in forecaster.learners}, forecaster.names
    learners = {
        (region, int(lead)): learner
        for region in forecaster.learners
        for lead, learner in zip(LEADS, forecaster.by_lead(region), strict=True)
    }
    rows = {region: _observed_rows(training) for region, training in trainings.items()}
    groups = {name: forecaster.inputs.predictor(name).names for name in forecaster.predictors}
    pruning, probe = survey(learners, rows, names, groups)
    # Blank the scores of an input that was never observed: pruning its estimates says nothing about the real field.
    never = trainings["nino34"].estimated.all(axis=0)
    unscored = {"input": np.array(names)[never], "group": np.array(forecaster.owners)[never]}
    for dim, labels in unscored.items():
        pruning = pruning.map(
            lambda each, dim=dim, labels=labels: each.where(~each[dim].isin(labels)) if dim in each.dims else each,
            keep_attrs=True,
        )
    if hasattr(learners["nino34", 1], "hidden_outputs"):
        pruning = pruning.merge(_retraining(forecaster, learners, trainings), compat="override", join="exact")
    results, found = {"nonlinearity": probe, "pruning": pruning}, _precursors(forecaster, trainings["nino34"])
    if simulated is not None:
        for part, name in (("pruning", "simulated_group_rms"), ("nonlinearity", "simulated_nonlinear_share")):
            results[part][name] = simulated[name].reindex_like(results[part])
        if "precursor" in found:
            found["simulated_precursor"] = simulated["simulated_precursor"].reindex_like(found)
    return {name: each.expand_dims(model=[forecaster.plan.model]) for name, each in results.items()} | {
        "precursors": found
    }
