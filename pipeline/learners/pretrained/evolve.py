"""The basis of `gp`, by multi-gene genetic programming (Searson et al. 2010): evolution chooses the terms of a sum.

Least squares gives each term a coefficient that varies over the year. A formula's error can therefore be computed from
the sums of products of its terms alone. Those sums are cached, so only a new term has to be evaluated on the data.
"""

from functools import cache, lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray

from pipeline.features.columns import annual_cycle
from pipeline.io.store import Meaning
from pipeline.learners.pretrained.basis import CROSS, GRAM, Basis, Progress, System
from pipeline.learners.terms import BINARY, CONSTANT, term_size, term_values

Formula = tuple[str, ...]

# The most nodes that a formula's evolved terms may have together, and that one term may have. They are judgements of
# what a person can read. The printed formula has about 40 nodes, since it adds the sum, the constant and three terms
# for inputs that only observations have.
NODES = 30
_LARGEST_TERM = 7
# The nodes of the smallest term: an input, its coefficient, and their product.
_SMALLEST_TERM = 3

# The settings of the search are judgements too.
# The number of formulas kept as parents of the next generation, as a share of the population.
_SURVIVORS = 0.1
# The chance that a child takes terms from a second parent, and then the chance of each term. Other children grow one.
_CROSSING = 0.2
_INHERITING = 0.5
# The chance that a new term is a plain input.
_PLAIN = 0.55
# Otherwise it is one of these functions, and each argument is, with this chance, a term that the formula has already.
_FUNCTIONS = ("mul", "mul", "abs", "tanh")
_REUSING = 0.7

# The terms whose values are kept at a time. It limits the memory, and changes no result.
_KEPT_TERMS = 400
# The sums are in single precision, and their rounding must not pass for a fit. So the diagonal of the normal equations
# grows by this share, and by this amount for a term that is always zero.
_ROUNDING = 1e-4
_FLOOR = 1e-6
# The (calendar month, harmonic) factors of a coefficient, and their (calendar month, harmonic, harmonic) products.
_FACTORS = np.column_stack([np.ones(12), annual_cycle(np.arange(12))])
_PRODUCTS = _FACTORS[:, :, None] * _FACTORS[:, None, :]


class Errors:
    """The least-squares error of any formula on (row, input) `inputs`, for any column of (row, output) `targets`."""

    def __init__(self, inputs: NDArray, months: NDArray, targets: NDArray) -> None:
        # Rows are laid out by calendar month, within which the seasonal factors are constant.
        by_month = [np.flatnonzero(months % 12 == month) for month in range(12)]
        years = min(map(len, by_month))
        rows = np.array([each[:years] for each in by_month])
        self._inputs = np.ascontiguousarray(np.moveaxis(inputs[rows], -1, 0))
        self._targets = np.ascontiguousarray(np.moveaxis(targets[rows], -1, 0))
        self.inputs = inputs.shape[1]
        self._values = lru_cache(_KEPT_TERMS)(lambda term: term_values(term, self._inputs))
        self._product = cache(lambda a, b: np.vecdot(self._values(a), self._values(b)))
        self._cross = cache(lambda term, output: np.vecdot(self._values(term), self._targets[output]))

    def explained(self, formula: Formula, output: int) -> float:
        """Return the part of an output's sum of squares that a formula and a constant explain."""
        terms = sorted((CONSTANT, *formula))
        products = np.array([[self._product(min(a, b), max(a, b)) for b in terms] for a in terms], dtype=float)
        cross = (np.array([self._cross(term, output) for term in terms]) @ _FACTORS).ravel()
        gram = np.tensordot(products, _PRODUCTS, 1).transpose(0, 2, 1, 3).reshape(len(cross), len(cross))
        gram[np.diag_indices_from(gram)] *= 1 + _ROUNDING
        return float(cross @ np.linalg.solve(gram + _FLOOR * np.eye(len(gram)), cross))


class _Breeder:
    """Makes new formulas, of a given number of `inputs`, from old ones."""

    def __init__(self, inputs: int, random: np.random.Generator) -> None:
        self.inputs = inputs
        self.random = random

    def happens(self, chance: float) -> bool:
        return self.random.random() < chance

    def pick(self, options: tuple[str, ...]) -> str:
        return options[self.random.integers(len(options))]

    def terminal(self) -> str:
        return f"x{self.random.integers(self.inputs)}"

    def grown(self, formula: Formula) -> str:
        """Return a new term: an input, or a function of inputs and of the formula's own terms."""
        if self.happens(_PLAIN) or not formula:
            return self.terminal()
        name = self.pick(_FUNCTIONS)
        count = 2 if name in BINARY else 1
        arguments = [self.pick(formula) if self.happens(_REUSING) else self.terminal() for _ in range(count)]
        # A product's factors are put in order, so that one term has one text.
        term = " ".join([name, *sorted(arguments)])
        if term_size(term) > _LARGEST_TERM or "abs abs" in term:
            return self.terminal()
        return term

    def child(self, mother: Formula, father: Formula) -> Formula:
        """Cross two formulas or mutate the first, then drop terms at random until the child is small enough."""
        if self.happens(_CROSSING):
            new = [term for term in father if term not in mother and self.happens(_INHERITING)]
        else:
            new = [self.grown(mother)]
        shuffled = [mother[place] for place in self.random.permutation(len(mother))]
        terms = list(dict.fromkeys(new + shuffled))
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
    survivors = max(int(_SURVIVORS * population), 2)
    parents = founders or [()]
    for _ in range(generations):
        # Each parent is chosen by a tournament of two. The list is sorted best first, so the lower position wins.
        places = breeder.random.integers(len(parents), size=(population, 2, 2)).min(axis=-1)
        children = [breeder.child(parents[mother], parents[father]) for mother, father in places]
        ranked = sorted(dict.fromkeys(parents + children), key=fitness, reverse=True)
        parents = ranked[:survivors]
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
        shape = targets.shape[1:]
        self.terms_ = np.full((*shape, 1 + NODES // _SMALLEST_TERM), "", dtype=object)
        grams = []
        crosses = []
        for region, lead in progress(list(np.ndindex(shape))):
            if lead == 0:
                errors = Errors(inputs, months, targets[:, region])
                winners: list[Formula] = []
            winners = evolve(errors, lead, winners, self.population, self.generations, [seed, region, lead])
            best = [CONSTANT, *winners[0]]
            self.terms_[region, lead, : len(best)] = best
            gram, cross = self._sums(inputs, months, modes[:, lead], list(self.terms_[region, lead]))
            grams.append(gram[0])
            crosses.append(cross[0])
        self.gram_ = np.reshape(grams, shape + grams[0].shape)
        self.cross_ = np.reshape(crosses, shape + crosses[0].shape)
        return self

    def terms(self, inputs: NDArray, cycle: NDArray, texts: list[str]) -> NDArray:
        """See `Basis.terms`. An empty text gives zeros."""
        zero = np.zeros(len(inputs), inputs.dtype)
        return np.column_stack([term_values(text, inputs.T) if text else zero for text in texts])[None]

    def systems(self, loadings: NDArray) -> list[System]:
        """Return the equations of each region and lead.

        A region takes the terms of whichever pretrained region's formula explains most of its simulated variance.
        """
        grams = self.gram_.astype(float)
        crosses = self.cross_ @ loadings
        explained = (crosses * np.linalg.solve(grams, crosses)).sum(axis=-2)
        systems = []
        for (region, lead), best in np.ndenumerate(explained.argmax(axis=0).T):
            gram = grams[best, lead][None]
            cross = crosses[best, lead, :, region].reshape(1, -1, 1, 1)
            texts = list(map(str, self.terms_[best][lead]))
            systems.append(System(slice(region, region + 1), slice(lead, lead + 1), gram, cross, texts))
        return systems
