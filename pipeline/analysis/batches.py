"""Fitted regressors that are analysed together.

A batch answers for all its learners at once. Its inputs are (table, copy, sample, input): a table holds the rows of one
region, and a copy is one way of altering them, such as the pruning of one input.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from pipeline.analysis.members import Array
from pipeline.learners.pretrained import PretrainedModel
from pipeline.learners.pretrained.basis import seasonal
from pipeline.learners.pruned import member_forecasts


class Single:
    """A batch of one regressor of any kind, which reads one table."""

    def __init__(self, learner: Any) -> None:
        self.learner = learner

    def take(self, places: Sequence[int]) -> Self:
        """Return the batch of the learners at some places, which can only be this one."""
        return self

    def forecasts(self, inputs: Array) -> Array:
        """Return the (learner, copy, member, sample) forecasts."""
        _, copies, samples, width = inputs.shape
        members = member_forecasts(self.learner, inputs.reshape(-1, width))
        return members.reshape(1, -1, copies, samples).swapaxes(1, 2)

    def layers(self, inputs: Array) -> tuple[Array, Array]:
        """Return the `forecasts`, and the (neuron, copy, member, sample) outputs of any hidden neurons."""
        forecasts = self.forecasts(inputs)
        if not hasattr(self.learner, "hidden_outputs"):
            return forecasts, forecasts[:0]
        return forecasts, _by_neuron(self.learner.hidden_outputs(inputs.reshape(-1, inputs.shape[-1])), inputs)


class Pretrained:
    """A batch of one pretrained model's regressors, each of one region and lead.

    They are weighted sums of the same terms, so the terms are computed once, and one product gives all the sums.

    Parameters
    ----------
    learners
        They share their basis and their extra inputs.
    tables : (learner,) array
        The table that each reads. The tables may differ only in the extra inputs.
    """

    def __init__(self, learners: Sequence[PretrainedModel], tables: NDArray[np.intp]) -> None:
        self.learners = learners
        self.tables = tables
        self._basis = learners[0].basis
        self._extra = list(learners[0].extra)
        self._slopes = np.array([each.slopes_[_lead(each)].ravel() for each in learners])
        self._texts, coefficients = _on_common_terms(learners)
        self._coefficients = coefficients.reshape(*coefficients.shape[:2], -1).swapaxes(0, 1)

    def take(self, places: Sequence[int]) -> "Pretrained":
        """Return the batch of the learners at some places."""
        return Pretrained([self.learners[place] for place in places], self.tables[list(places)])

    def forecasts(self, inputs: Array) -> Array:
        """See `Single.forecasts`."""
        return self.layers(inputs)[0]

    def layers(self, inputs: Array) -> tuple[Array, Array]:
        """See `Single.layers`. The hidden neurons are those of every learner."""
        _, copies, samples, width = inputs.shape
        rows = inputs.reshape(len(inputs), -1, width)
        cycle = rows[0, :, -2:]

        def design(terms: Array) -> Array:
            # Each copy has a product of its own. Equal copies then give equal bits, and an unused input no effect.
            return seasonal(terms, cycle).reshape(len(terms), copies, samples, -1).transpose(1, 0, 3, 2)

        terms = self._basis.terms(np.delete(rows[0, :, :-2], self._extra, axis=1), cycle, self._texts)
        forecasts = (self._coefficients @ design(terms)).transpose(2, 0, 1, 3)
        for table in np.unique(self.tables):
            own = self.tables == table
            forecasts[own] += (self._slopes[own] @ design(rows[table][None, :, self._extra])).transpose(2, 0, 1, 3)
        return forecasts, _by_neuron(terms[..., : getattr(self._basis, "hidden", 0)], inputs)


Batch = Single | Pretrained


def _lead(learner: PretrainedModel) -> int:
    """Return the place of a regressor's lead in its coefficients."""
    assert learner.lead
    return learner.lead - 1


def _on_common_terms(learners: Sequence[PretrainedModel]) -> tuple[list[str], Array]:
    """Return the texts of all the formulas' terms, if any, and the (learner, member, harmonic, term) coefficients."""
    coefficients = np.array([each.coefficients_[_lead(each)] for each in learners])
    if not hasattr(learners[0], "terms_"):
        return [], coefficients
    texts = np.array([each.terms_[_lead(each)] for each in learners])
    common = np.unique(texts)
    return common.tolist(), coefficients @ (texts[:, None, :, None] == common)


def _by_neuron(outputs: Array, inputs: Array) -> Array:
    """Turn the (member, copy × sample, neuron) outputs of a hidden layer into (neuron, copy, member, sample)."""
    members, _, neurons = outputs.shape
    return np.ascontiguousarray(outputs.reshape(members, *inputs.shape[1:3], neurons).transpose(3, 1, 0, 2))


def places_of(values: Iterable[Hashable]) -> dict[Any, list[int]]:
    """Return the places at which each distinct value stands."""
    places = defaultdict(list)
    for place, value in enumerate(values):
        places[value].append(place)
    return places


def batches(
    learners: Mapping[tuple[str, int], Any], inputs: Mapping[str, Array]
) -> Iterator[tuple[list[tuple[str, int]], Batch, Array]]:
    """Divide one model's regressors, by (region, lead), into as few batches as their regions' `inputs` allow.

    Yields each batch's keys, the batch, and its (table, sample, input) rows.
    """
    first = next(iter(learners.values()))
    if not isinstance(first, PretrainedModel):
        for (region, lead), learner in learners.items():
            yield [(region, lead)], Single(learner), inputs[region][None]
        return
    shared = [np.delete(rows, list(first.extra), axis=1).tobytes() for rows in inputs.values()]
    for places in places_of(shared).values():
        regions = [list(inputs)[place] for place in places]
        keys = [key for key in learners if key[0] in regions]
        tables = np.array([regions.index(region) for region, _ in keys])
        yield keys, Pretrained([learners[key] for key in keys], tables), np.array([inputs[each] for each in regions])
