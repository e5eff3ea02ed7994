"""The estimator behind `net`, `gp` and `ridge`."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from pipeline.learners.base import shared_columns
from pipeline.learners.pretrained.adapting import adapt, distinct_texts, solve
from pipeline.learners.pretrained.basis import HARMONICS, Basis, System, seasonal
from pipeline.learners.pretrained.extras import add_extras, field_slopes

# An observed pair counts as this many simulated ones, since the climate models have biases in common. It was chosen on
# starts before 2002.
_OBSERVED_WEIGHT = 30.0


class PretrainedModel(RegressorMixin, BaseEstimator):
    """A sum of terms that were learned on simulations, whose coefficients adapt to observations.

    At each lead, with the annual sine and cosine of the start month::

        forecast = sum((a + b sin + c cos) * term) + sum((d + e sin + f cos) * extra input)

    The `basis` gives the terms: the inputs themselves (`RidgeBasis`), the hidden neurons of several networks
    (`NetworkBasis`), or evolved expressions (`FormulaBasis`). They never change. The extra inputs are those that the
    simulations lack. The forecast of several networks is their mean. `fit` has three steps:

    1. `adapt` finds a, b and c, by least squares on the simulated and the observed pairs together.
    2. `add_extras` regresses the remaining errors on the extra inputs of SST.
    3. `field_slopes` regresses what then remains on those of each other field in turn.

    Parameters
    ----------
    basis
        A fitted `Basis`.
    loadings : (mode,)
        The target as a weighted sum of the EOFs that the basis learned to forecast, in °C.
    extra
        The field that each extra input comes from, such as ``sst`` or ``wind``, by the input's position. The last two
        inputs are the annual sine and cosine, and the basis reads the rest.
    observed_weight
        The number of simulated pairs that an observed one counts as.
    lead
        The one lead, in months, that `predict` returns. By default it returns all, along a last axis.

    Attributes
    ----------
    coefficients_ : (lead, member, harmonic, term)
        a, b and c.
    slopes_ : (lead, harmonic, extra)
        d, e and f.
    terms_ : (lead, term)
        The texts of a formula's terms; only with a `FormulaBasis`.
    """

    def __init__(
        self,
        basis: Basis,
        loadings: NDArray,
        extra: Mapping[int, str] = {},
        observed_weight: float = _OBSERVED_WEIGHT,
        lead: int | None = None,
    ) -> None:
        self.basis = basis
        self.loadings = loadings
        self.extra = extra
        self.observed_weight = observed_weight
        self.lead = lead

    def fit(
        self,
        X: ArrayLike | None = None,
        y: ArrayLike | None = None,
        sample_weight: ArrayLike | None = None,
        estimated: NDArray | None = None,
    ) -> Self:
        """Adapt to observed pairs. Without any, the coefficients are those of the simulations alone.

        Parameters
        ----------
        X, y, sample_weight : (sample, input), (sample, lead) and (sample,)
        estimated : (sample, input)
            True where an input was not observed. Such values of an extra input are not learned from.
        """
        if X is None:
            systems = self.basis.systems(self.loadings[:, None])
            self._keep(systems, [solve(system.gram, system.cross)[:, :, 0] for system in systems])
            self.slopes_ = np.zeros((len(self.coefficients_), len(HARMONICS), len(self.extra)))
        else:
            inputs, targets = validate_data(self, X, y, dtype=np.float64, multi_output=True)
            self.fit_together([self], [inputs], [targets], sample_weight, estimated)
        return self

    @classmethod
    def fit_together(
        cls,
        models: Sequence[Self],
        inputs: Sequence[NDArray],
        targets: Sequence[NDArray],
        sample_weight: ArrayLike | None = None,
        estimated: NDArray | None = None,
    ) -> None:
        """Fit each region's model as `fit` would, but compute only once what the regions share.

        The `models` differ only in their loadings. Each has its own `inputs` and `targets`, from the same starts.
        """
        first = models[0]
        own = first._columns("sst")
        if not np.delete(shared_columns(inputs), own).all():
            for model, values, target in zip(models, inputs, targets, strict=True):
                model.fit(values, target, sample_weight, estimated)
            return
        shared = inputs[0].astype(float, copy=False)
        weight = np.ones(len(shared)) if sample_weight is None else np.asarray(sample_weight)
        observed = np.ones(shared.shape, bool) if estimated is None else ~estimated

        systems = first.basis.systems(np.column_stack([model.loadings for model in models]))
        pairs = first._basis_inputs(shared), shared[:, -2:], np.stack(targets, axis=1)
        coefficients, forecasts = adapt(first.basis, systems, *pairs, first.observed_weight * weight)

        errors = []
        for region, model in enumerate(models):
            model.n_features_in_ = shared.shape[1]
            sst = inputs[region][:, own].astype(float)
            mine = _of_region(region, len(models), systems, coefficients)
            errors.append(model._add_sst(*mine, forecasts[:, region], targets[region], sst, observed[:, own], weight))

        for model, slopes in zip(models, first._fields(np.array(errors), shared, observed, weight), strict=True):
            model.slopes_ += slopes

    def _columns(self, field: str) -> list[int]:
        """Return the positions, among all inputs, of a field's extra inputs."""
        return [place for place, each in self.extra.items() if each == field]

    def _keep(self, systems: list[System], coefficients: list[NDArray]) -> None:
        """Set `coefficients_` and `terms_`, from each system's (member, seasonal term, lead) coefficients."""
        by_lead = np.concatenate(coefficients, axis=-1).transpose(2, 0, 1)
        self.coefficients_ = by_lead.reshape(*by_lead.shape[:2], len(HARMONICS), -1)
        if systems[0].texts:
            self.terms_ = np.array([system.texts for system in systems])

    def _add_sst(
        self,
        systems: list[System],
        coefficients: list[NDArray],
        forecasts: NDArray,
        targets: NDArray,
        sst: NDArray,
        observed: NDArray,
        weight: NDArray,
    ) -> NDArray:
        """Do step 2 for the (row, extra) inputs of `sst`, keep the result, and return the (row, lead) errors left."""
        leads = np.arange(1, targets.shape[1] + 1)
        is_sst = [field == "sst" for field in self.extra.values()]
        self.slopes_ = np.zeros((len(leads), len(HARMONICS), len(self.extra)))
        errors = np.empty(targets.shape)
        corrected = []
        for system, adapted in zip(systems, coefficients, strict=True):
            forecast = forecasts[:, system.leads]
            target = targets[:, system.leads]
            slopes, mixing = add_extras(forecast, target, sst, observed, weight, leads[system.leads])
            # The correction was fitted to the members' mean. It is linear, so it can be applied to each of them.
            corrected.append(adapted @ mixing)
            self.slopes_[system.leads, 0][:, is_sst] = slopes.T
            errors[:, system.leads] = target - forecast @ mixing - sst @ slopes
        self._keep(systems, corrected)
        return errors

    def _fields(self, errors: NDArray, inputs: NDArray, observed: NDArray, weight: NDArray) -> NDArray:
        """Do step 3 for (region, row, lead) `errors`, and return the (region, lead, harmonic, extra) slopes."""
        regions, _, leads = errors.shape
        slopes = np.zeros((regions, len(HARMONICS), inputs.shape[1], leads))
        fields = [self._columns(field) for field in dict.fromkeys(self.extra.values()) if field != "sst"]
        # The field with the longest record comes first, and each learns the errors that those before it have left.
        fields.sort(key=lambda columns: -observed[:, columns].any(axis=1).sum())
        for columns in fields:
            rows = observed[:, columns].any(axis=1)
            values = (inputs[:, columns] * observed[:, columns])[rows]
            cycle = inputs[rows, -2:]
            # A field has only its own record to learn from, so the root makes it forget half as fast.
            found = field_slopes(errors[:, rows], values, cycle, np.sqrt(weight[rows]))
            slopes[:, :, columns] = found
            errors[:, rows] -= seasonal(values, cycle) @ found.reshape(regions, -1, leads)
        return slopes[:, :, list(self.extra)].transpose(0, 3, 1, 2)

    def at(self, lead: int) -> Self:
        """Return this fitted model as a regressor of one lead."""
        one = copy(self)
        one.lead = lead
        return one

    def _inputs(self, X: ArrayLike) -> NDArray:
        check_is_fitted(self)
        return validate_data(self, X, reset=False, dtype=(np.float64, np.float32))

    def _basis_inputs(self, inputs: NDArray) -> NDArray:
        """Leave out of (sample, input) the annual cycle and the extra inputs."""
        return np.delete(inputs[:, :-2], list(self.extra), axis=1)

    def _terms(self, inputs: NDArray, leads: slice) -> NDArray:
        """Return (member, sample, lead, term). Only a formula's terms differ by lead; others have one for all."""
        formulas = np.asarray(self.terms_[leads]).tolist() if hasattr(self, "terms_") else []
        texts = distinct_texts(formulas)
        terms = self.basis.terms(self._basis_inputs(inputs), inputs[:, -2:], texts)
        if not formulas:
            return terms[:, :, None]
        return terms.take([[texts.index(text) for text in formula] for formula in formulas], axis=-1)

    def predict_members(self, X: ArrayLike) -> NDArray:
        """Return the (member, sample, lead) forecasts in °C, or (member, sample) if `lead` is set."""
        inputs = self._inputs(X)
        leads = slice(self.lead - 1, self.lead) if self.lead else slice(None)
        # Contiguous rows and a dot product for each, so that no forecast's last digit depends on the other rows.
        terms = np.ascontiguousarray(self._terms(inputs, leads))
        extras = inputs.take(list(self.extra), axis=1)[:, None]
        coefficients = np.ascontiguousarray(self.coefficients_[leads].transpose(2, 1, 0, 3))
        slopes = np.ascontiguousarray(self.slopes_[leads].transpose(1, 0, 2))
        mean, sine, cosine = (
            np.vecdot(terms, coefficients[part, :, None]) + np.vecdot(extras, slopes[part])
            for part in range(len(HARMONICS))
        )
        forecasts = mean + sine * inputs[:, -2, None] + cosine * inputs[:, -1, None]
        return forecasts[..., 0] if self.lead else forecasts

    def predict(self, X: ArrayLike) -> NDArray:
        """Return the members' mean, as (sample, lead) or (sample,)."""
        members = self.predict_members(X)
        # A running sum, because NumPy's order of addition, and so the last bit, changes with the number of samples.
        return sum(members[1:], members[0]) / len(members)

    @available_if(lambda self: hasattr(self.basis, "hidden_weights_"))
    def hidden_outputs(self, X: ArrayLike) -> NDArray:
        """Return the outputs of a network's tanh neurons, as (member, sample, neuron)."""
        return self._terms(self._inputs(X), slice(None))[:, :, 0, : self.basis.hidden]


def _of_region(
    region: int, regions: int, systems: list[System], coefficients: list[NDArray]
) -> tuple[list[System], list[NDArray]]:
    """Return the systems that serve one of several regions, and its (member, seasonal term, lead) coefficients."""
    own_systems = []
    own_coefficients = []
    for system, each in zip(systems, coefficients, strict=True):
        served = range(regions)[system.regions]
        if region in served:
            own_systems.append(system)
            own_coefficients.append(each[:, :, served.index(region)])
    return own_systems, own_coefficients
