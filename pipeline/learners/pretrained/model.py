"""The estimator behind `net`, `gp` and `ridge`."""

from collections.abc import Mapping
from copy import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from pipeline.learners.pretrained.basis import Basis, System, seasonal
from pipeline.learners.pretrained.extras import add_extras, field_slopes

HARMONICS = ["mean", "sine", "cosine"]


class PretrainedModel(RegressorMixin, BaseEstimator):
    """A sum of terms that were learned on simulations, whose coefficients adapt to observations.

    At each lead, with the annual sine and cosine of the start month::

        forecast = sum((a + b sin + c cos) * term) + sum((d + e sin + f cos) * extra input)

    The `basis` gives the terms: the inputs themselves (`RidgeBasis`), the hidden neurons of several networks
    (`NetworkBasis`), or evolved expressions (`FormulaBasis`). They never change. `fit` finds a, b and c by least
    squares on the simulated and the observed pairs together. It then regresses the remaining errors on the extra
    inputs, which the simulations lack, one field after another. The forecast of several networks is their mean.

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
        An observed pair counts as this many simulated ones, since the climate models have biases in common.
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
        observed_weight: float = 30.0,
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
        systems = list(self.basis.systems(self.loadings))
        if X is None:
            solved = [np.linalg.solve(system.gram, system.cross) for system in systems]
            self.slopes_ = np.zeros((sum(each.shape[-1] for each in solved), len(HARMONICS), len(self.extra)))
        else:
            inputs, targets = validate_data(self, X, y, dtype=np.float64, multi_output=True)
            weight = np.ones(len(inputs)) if sample_weight is None else np.asarray(sample_weight)
            observed = np.ones(inputs.shape, bool) if estimated is None else ~estimated
            parts = [self._adapt(system, inputs, observed, targets, weight) for system in systems]
            solved, slopes, errors = map(list, zip(*parts, strict=True))
            self.slopes_ = self._with_fields(np.hstack(slopes), np.hstack(errors), inputs, observed, weight)
        by_lead = np.concatenate(solved, axis=-1).transpose(2, 0, 1)
        self.coefficients_ = by_lead.reshape(*by_lead.shape[:2], len(HARMONICS), -1)
        if systems[0].texts:
            self.terms_ = np.array([system.texts for system in systems])
        return self

    def _columns(self, field: str) -> list[int]:
        return [place for place, each in self.extra.items() if each == field]

    def _adapt(
        self, system: System, inputs: NDArray, observed: NDArray, targets: NDArray, weight: NDArray
    ) -> tuple[NDArray, NDArray, NDArray]:
        """Return the (member, term, lead) coefficients, (input, lead) slopes on SST, and (row, lead) errors left."""
        leads, targets = np.arange(1, targets.shape[1] + 1)[system.leads], targets[:, system.leads]
        design, own = seasonal(self._terms(inputs, system.texts), inputs[:, -2:]), self._columns("sst")
        weighted = design.transpose(0, 2, 1) * (self.observed_weight * weight)
        solved = np.linalg.solve(system.gram + weighted @ design, system.cross + weighted @ targets)
        # The correction is fitted to the members' mean. It is linear, so it can be applied to each of them.
        forecasts = (design @ solved).mean(axis=0)
        slopes, mixing = add_extras(forecasts, targets, inputs[:, own], observed[:, own], weight, leads)
        return solved @ mixing, slopes, targets - forecasts @ mixing - inputs[:, own] @ slopes

    def _with_fields(
        self, on_sst: NDArray, errors: NDArray, inputs: NDArray, observed: NDArray, weight: NDArray
    ) -> NDArray:
        """Return `slopes_`. Each field learns the errors that those with a longer record have left."""
        slopes, cycle = np.zeros((len(HARMONICS), inputs.shape[1], errors.shape[1])), inputs[:, -2:]
        slopes[0, self._columns("sst")] = on_sst
        fields = [self._columns(field) for field in dict.fromkeys(self.extra.values()) if field != "sst"]
        for columns in sorted(fields, key=lambda columns: -observed[:, columns].any(axis=1).sum()):
            values, rows = (inputs * observed)[:, columns], observed[:, columns].any(axis=1)
            # A field has only its own record to learn from, so the root makes it forget half as fast.
            slopes[:, columns] = found = field_slopes(errors[rows], values[rows], cycle[rows], np.sqrt(weight[rows]))
            errors = errors - seasonal(values, cycle) @ found.reshape(-1, errors.shape[1])
        return slopes[:, list(self.extra)].transpose(2, 0, 1)

    def at(self, lead: int) -> Self:
        """Return this fitted model as a regressor of one lead."""
        one = copy(self)
        one.lead = lead
        return one

    def _inputs(self, X: ArrayLike) -> NDArray:
        check_is_fitted(self)
        return validate_data(self, X, reset=False, dtype=(np.float64, np.float32))

    def _terms(self, inputs: NDArray, texts: list[str]) -> NDArray:
        return self.basis.terms(np.delete(inputs[:, :-2], list(self.extra), axis=1), inputs[:, -2:], texts)

    def predict_members(self, X: ArrayLike) -> NDArray:
        """Return the (member, sample, lead) forecasts in °C, or (member, sample) if `lead` is set."""
        inputs = self._inputs(X)
        shared = None if hasattr(self, "terms_") else self._terms(inputs, [])
        extras, forecasts = inputs[:, list(self.extra)], []
        for k in [self.lead - 1] if self.lead else range(len(self.coefficients_)):
            terms = self._terms(inputs, list(self.terms_[k])) if shared is None else shared
            # A row at a time, so that no forecast's last digit depends on which other rows are there.
            mean, sine, cosine = (
                np.vecdot(terms, self.coefficients_[k, :, part, None]) + np.vecdot(extras, self.slopes_[k, part])
                for part in range(len(HARMONICS))
            )
            forecasts.append(mean + sine * inputs[:, -2] + cosine * inputs[:, -1])
        return forecasts[0] if self.lead else np.stack(forecasts, axis=-1)

    def predict(self, X: ArrayLike) -> NDArray:
        """Return the members' mean, as (sample, lead) or (sample,)."""
        members = self.predict_members(X)
        return sum(members[1:], members[0]) / len(members)

    @available_if(lambda self: hasattr(self.basis, "hidden_weights_"))
    def hidden_outputs(self, X: ArrayLike) -> NDArray:
        """Return the outputs of a network's tanh neurons, as (member, sample, neuron)."""
        return self._terms(self._inputs(X), [])[..., : self.basis.hidden]
