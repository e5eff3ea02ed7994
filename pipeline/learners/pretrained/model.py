"""The estimator behind `net`, `gp` and `ridge`."""

from collections.abc import Sequence
from copy import copy
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted, validate_data

from pipeline.learners.pretrained.basis import Basis, seasonal
from pipeline.learners.pretrained.extras import add_extras

HARMONICS = ["mean", "sine", "cosine"]


class PretrainedModel(RegressorMixin, BaseEstimator):
    """A sum of terms that were learned on simulations, whose coefficients adapt to observations.

    At each lead, with the annual sine and cosine of the start month::

        forecast = sum((a + b sin + c cos) * term) + sum(slope * extra input)

    The `basis` gives the terms: the inputs themselves (`RidgeBasis`), the hidden neurons of several networks
    (`NetworkBasis`), or evolved expressions (`FormulaBasis`). They never change. `fit` finds a, b and c by least
    squares on the simulated and the observed pairs together. It then regresses the remaining errors on the extra
    inputs, which the simulations lack. The forecast of several networks is their mean.

    Parameters
    ----------
    basis
        A fitted `Basis`.
    loadings : (mode,)
        The target as a weighted sum of the EOFs that the basis learned to forecast, in °C.
    extra
        The positions of the extra inputs. The last two inputs are the annual sine and cosine, and the basis reads the
        rest.
    observed_weight
        An observed pair counts as this many simulated ones, since the climate models have biases in common.
    lead
        The one lead, in months, that `predict` returns. By default it returns all, along a last axis.

    Attributes
    ----------
    coefficients_ : (lead, member, harmonic, term)
        a, b and c.
    slopes_ : (lead, member, extra)
    terms_ : (lead, term)
        The texts of a formula's terms; only with a `FormulaBasis`.
    """

    def __init__(
        self,
        basis: Basis,
        loadings: NDArray,
        extra: Sequence[int] = (),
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
        if X is not None:
            inputs, targets = validate_data(self, X, y, dtype=np.float64, multi_output=True)
            weight = np.ones(len(inputs)) if sample_weight is None else np.asarray(sample_weight)
            observed = np.ones(inputs.shape, bool) if estimated is None else ~estimated
            extras = inputs[:, list(self.extra)], observed[:, list(self.extra)]
        coefficients, slopes, systems = [], [], list(self.basis.systems(self.loadings))
        for leads, gram, cross, texts in systems:
            if X is None:
                solved, slope = np.linalg.solve(gram, cross), np.zeros((len(self.extra), cross.shape[-1]))
            else:
                design = seasonal(self._terms(inputs, texts), inputs[:, -2:])
                weighted = design.transpose(0, 2, 1) * (self.observed_weight * weight)
                solved = np.linalg.solve(gram + weighted @ design, cross + weighted @ targets[:, leads])
                # The correction is fitted to the members' mean. It is linear, so it can be applied to each of them.
                forecasts, months = (design @ solved).mean(axis=0), np.arange(1, targets.shape[1] + 1)[leads]
                slope, mixing = add_extras(forecasts, targets[:, leads], *extras, weight, months)
                solved = solved @ mixing
            coefficients.append(solved.transpose(2, 0, 1).reshape(solved.shape[2], len(gram), len(HARMONICS), -1))
            slopes.append(np.repeat(slope.T[:, None], len(gram), axis=1))
        self.coefficients_, self.slopes_ = np.concatenate(coefficients), np.concatenate(slopes)
        if systems[0].texts:
            self.terms_ = np.array([system.texts for system in systems])
        return self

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
            mean, sine, cosine = (np.vecdot(terms, self.coefficients_[k, :, part, None]) for part in range(3))
            forecasts.append(
                mean + sine * inputs[:, -2] + cosine * inputs[:, -1] + np.vecdot(extras, self.slopes_[k, :, None])
            )
        return forecasts[0] if self.lead else np.stack(forecasts, axis=-1)

    def predict(self, X: ArrayLike) -> NDArray:
        """Return the members' mean, as (sample, lead) or (sample,)."""
        members = self.predict_members(X)
        return sum(members[1:], members[0]) / len(members)

    @available_if(lambda self: hasattr(self.basis, "hidden_weights_"))
    def hidden_outputs(self, X: ArrayLike) -> NDArray:
        """Return the outputs of a network's hidden layer, as (member, sample, neuron)."""
        return self._terms(self._inputs(X), [])[..., :-1]
