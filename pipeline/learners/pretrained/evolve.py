"""The basis of `gp`, by multi-gene genetic programming (Searson et al. 2010): evolution chooses the terms of a sum.

Least squares gives each term a coefficient that varies over the year. A formula's error can therefore be computed from
the sums of products of its terms alone. Those sums are cached, so only a new term has to be evaluated on the data.
"""

from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pipeline.features.columns import annual_cycle
from pipeline.io.store import Meaning
from pipeline.learners.pretrained.basis import CROSS, GRAM, Basis, Progress, System
from pipeline.learners.terms import BINARY, CONSTANT, term_size, term_values

Formula = tuple[str, ...]

# The most nodes that a formula's evolved terms may have together. The printed formula has about 40, since it adds the
# sum, the constant and three terms for inputs that only observations have.
NODES = 30
_LARGEST_TERM = 7
# The number of formulas kept as parents of the next generation, as a share of the population.
_SURVIVORS = 0.1
_HARMONICS = np.column_stack([np.ones(12), annual_cycle(np.arange(12))])
_PRODUCTS = _HARMONICS[:, :, None] * _HARMONICS[:, None, :]


class Errors:
    """The least-squares error of any formula on (row, input) `inputs`, for any column of (row, output) `targets`."""

    def __init__(self, inputs: NDArray, months: NDArray, targets: NDArray) -> None:
        # Rows are laid out by calendar month, within which the seasonal factors are constant.
        by_month = [np.flatnonzero(months % 12 == month) for month in range(12)]
        rows = np.array([each[: min(map(len, by_month))] for each in by_month])
        self._inputs, self._targets = (
            np.ascontiguousarray(np.moveaxis(each[rows], -1, 0)) for each in (inputs, targets)
        )
        self.inputs = inputs.shape[1]
        self._values = lru_cache(400)(lambda term: term_values(term, self._inputs))
        self._product = cache(lambda a, b: np.vecdot(self._values(a), self._values(b)))
        self._cross = cache(lambda term, output: np.vecdot(self._values(term), self._targets[output]))

    def explained(self, formula: Formula, output: int) -> float:
        """Return the part of an output's sum of squares that a formula and a constant explain."""
        terms = sorted((CONSTANT, *formula))
        products = np.array([[self._product(min(a, b), max(a, b)) for b in terms] for a in terms], dtype=float)
        gram = np.tensordot(products, _PRODUCTS, 1).transpose(0, 2, 1, 3).reshape(3 * len(terms), -1)
        cross = (np.array([self._cross(term, output) for term in terms]) @ _HARMONICS).ravel()
        # The sums are in single precision, and their rounding must not pass for a fit.
        gram[np.diag_indices_from(gram)] *= 1 + 1e-4
        return float(cross @ np.linalg.solve(gram + 1e-6 * np.eye(len(gram)), cross))


class _Breeder:
    def __init__(self, inputs: int, random: np.random.Generator) -> None:
        self.inputs, self.random = inputs, random

    def pick(self, options: tuple | list) -> str:
        return options[self.random.integers(len(options))]

    def terminal(self) -> str:
        return f"x{self.random.integers(self.inputs)}"

    def grown(self, formula: Formula) -> str:
        """Return a new term: an input, or a function of inputs and of the formula's own terms."""
        if self.random.random() < 0.55 or not formula:
            return self.terminal()
        name = self.pick(["mul", "mul", "abs", "tanh"])
        arguments = [
            self.pick(formula) if self.random.random() < 0.7 else self.terminal() for _ in range(1 + (name in BINARY))
        ]
        # A product's factors are put in order, so that one term has one text.
        term = " ".join([name, *sorted(arguments)])
        return term if term_size(term) <= _LARGEST_TERM and "abs abs" not in term else self.terminal()

    def child(self, mother: Formula, father: Formula) -> Formula:
        """Cross two formulas or mutate the first, then drop terms at random until the child is small enough."""
        if self.random.random() < 0.2:
            new = [term for term in father if term not in mother and self.random.random() < 0.5]
        else:
            new = [self.grown(mother)]
        terms = list(dict.fromkeys([*new, *(mother[place] for place in self.random.permutation(len(mother)))]))
        while sum(map(term_size, terms)) > NODES:
            terms.pop()
        return tuple(sorted(terms))


def evolve(
    errors: Errors, output: int, founders: list[Formula], population: int, generations: int, seed: list[int]
) -> list[Formula]:
    """Return the best formulas for one output, best first.

    Each generation breeds `population` children, and the best of parents and children live on. The first parents are
    the `founders`, such as the previous lead's best formulas, or else empty formulas that grow term by term.
    """
    breeder = _Breeder(errors.inputs, np.random.default_rng(seed))
    fitness = cache(lambda formula: errors.explained(formula, output))
    parents = founders or [()]
    for _ in range(generations):
        # Each parent is chosen by a tournament of two. The list is sorted best first, so the lower position wins.
        places = breeder.random.integers(len(parents), size=(population, 2, 2)).min(axis=-1)
        children = [breeder.child(parents[mother], parents[father]) for mother, father in places]
        parents = sorted(dict.fromkeys(parents + children), key=fitness, reverse=True)[
            : max(int(_SURVIVORS * population), 2)
        ]
    return parents


class FormulaBasis(Basis):
    """A few inputs, and products, absolute values and tanh of them, evolved for each region and lead.

    Parameters
    ----------
    population, generations
        The size and the length of each search. A lead's search starts from the previous lead's best formulas.

    Attributes
    ----------
    terms_ : (region, lead, term)
        Their texts; see `pipeline.learners.terms`. Short formulas are padded with empty ones.
    gram_, cross_ : (region, lead, row, column) and (region, lead, row, mode)
    """

    meanings = {
        "terms": Meaning(
            ("region", "lead", "term"),
            "each term in prefix notation, where x0 is the first input and 1 is the constant",
            None,
        ),
        "gram": Meaning(("region", "lead", "row", "column"), GRAM),
        "cross": Meaning(("region", "lead", "row", "mode"), CROSS),
    }

    def __init__(self, population: int, generations: int) -> None:
        self.population = population
        self.generations = generations

    def fit(
        self, inputs: NDArray, months: NDArray, targets: NDArray, modes: NDArray, seed: int, progress: Progress = iter
    ) -> Self:
        """See `Basis.fit`."""
        shape, sums = targets.shape[1:], []
        self.terms_ = np.full((*shape, 1 + NODES // 3), "", dtype=object)
        winners: list[Formula] = []
        for region, lead in progress(list(np.ndindex(shape))):
            if not lead:
                errors, winners = Errors(inputs, months, targets[:, region]), []
            winners = evolve(errors, lead, winners, self.population, self.generations, [seed, region, lead])
            self.terms_[region, lead, : 1 + len(winners[0])] = CONSTANT, *winners[0]
            sums.append(self._sums(inputs, months, modes[:, lead], list(self.terms_[region, lead])))
        self.gram_, self.cross_ = (np.reshape(each, shape + each[0].shape[1:]) for each in zip(*sums, strict=True))
        return self

    def terms(self, inputs: NDArray, cycle: NDArray, texts: list[str]) -> NDArray:
        """See `Basis.terms`. An empty text gives zeros."""
        zero = np.zeros(len(inputs), inputs.dtype)
        return np.column_stack([term_values(text, inputs.T) if text else zero for text in texts])[None]

    def systems(self, loadings: NDArray) -> Iterator[System]:
        """Yield each lead's equations, with the terms of whichever region explain most of the target's variance."""
        grams, crosses = self.gram_.astype(float), self.cross_ @ loadings
        explained = np.vecdot(crosses, np.linalg.solve(grams, crosses[..., None])[..., 0])
        for lead, best in enumerate(explained.argmax(axis=0)):
            texts = list(map(str, self.terms_[best][lead]))
            yield System(slice(lead, lead + 1), grams[None, best, lead], crosses[None, best, lead, :, None], texts)
