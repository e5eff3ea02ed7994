"""How one season responds to the indices at each place: a regression of its normal scores.

A season's normal score is the standard normal value that has the same rank. The regression's terms are a constant, the
year, and each index in turn. Each term gets only what the terms before it leave unexplained, so a trend is never
credited to El Niño. Places lie along the last axis of every array.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc, ndtri

# A place needs this many years of a season.
FEWEST_YEARS = 25
# The places of the terms. The indices follow the trend.
CONSTANT, TREND, FIRST_INDEX = 0, 1, 2
# A term that keeps less than this share of its sum of squares only repeats the terms before it.
_REPEATS = 1e-4


@cache
def _score_table(years: int) -> NDArray:
    """Tabulate normal scores by (number of values, twice the mean rank). Rank 0 marks a gap, and has the score 0."""
    count = np.arange(years + 1)[:, None]
    rank = np.arange(2 * years + 1) / 2
    levels = np.where((rank >= 1) & (rank <= count), (rank - 0.5) / np.maximum(count, 1), 0.5)
    return ndtri(levels).astype(np.float32)


class Record:
    """One season's (year, place) values and its (year, term) terms, taken in year by year.

    Every January has a fit of its own. Updating the ranks is several times as fast as sorting for each.
    A year without its terms must have no values.
    """

    def __init__(self, values: NDArray, terms: NDArray) -> None:
        self._values = values
        self._terms = np.nan_to_num(terms).astype(np.float32)
        self._ranks = np.zeros(values.shape, np.int16)
        self._taken = 0
        self.products = np.zeros((terms.shape[1], terms.shape[1], values.shape[1]), np.float32)
        """(term, term, place): the sums of the terms' products, over the years that have a value."""
        self.last_trend = np.zeros(values.shape[1], np.float32)
        """(place,): the trend's term in the last year that has a value."""

    @property
    def count(self) -> NDArray:
        """(place,): the number of years that have a value."""
        return self.products[CONSTANT, CONSTANT]

    def take_in(self, years: int) -> None:
        """Go on until the first so many `years` are known."""
        for row in range(self._taken, years):
            new = self._values[row]
            present = np.isfinite(new)
            # Ranks are doubled, so that tied values can share a half: a lower value adds 2, and an equal one 1.
            rise = (self._values[:row] > new).view(np.int8)
            rise += (self._values[:row] >= new).view(np.int8)
            self._ranks[:row] += rise
            self._ranks[row] = present * (2 + 2 * self.count - rise.sum(axis=0, dtype=np.int16))
            self.products += np.outer(self._terms[row], self._terms[row])[..., None] * present
            self.last_trend[present] = self._terms[row, TREND]
        self._taken = max(self._taken, years)

    def scores(self) -> NDArray:
        """Return the (year, place) normal scores of the known years; 0 in a gap."""
        table = _score_table(len(self._values))
        row_starts = self.count.astype(np.intp) * table.shape[1]
        scores = np.empty((self._taken, len(row_starts)), np.float32)
        # A year at a time, the positions stay in the processor's cache.
        for year, ranks in zip(scores, self._ranks, strict=False):
            table.take(row_starts + ranks, out=year, mode="clip")
        return scores

    def sums(self) -> tuple[NDArray, NDArray]:
        """Return the (term, place) sums of each term times the score, and the (place,) sums of squared scores."""
        scores = self.scores()
        return self._terms[: self._taken].T @ scores, np.einsum("yp,yp->p", scores, scores)


class Regression(NamedTuple):
    """A fitted normal score: the sum of `slopes` times the terms, and noise."""

    slopes: NDArray
    """(term, place)"""
    noise: NDArray
    """(place,): the variance that the slopes leave."""


def _uncorrelated(products: NDArray) -> tuple[NDArray, NDArray]:
    """Take out of each term its regression on the terms before it (Gram-Schmidt).

    Returns
    -------
    recipes : (new term, term, place) array
        Each new term as a sum of the old ones.
    sizes : (new term, place) array
        Each new term's sum of squares. It is infinite for a term that adds nothing, which so gets no slope.
    """
    recipes = np.zeros_like(products)
    sizes = np.empty_like(products[0])
    for term in range(len(products)):
        recipes[term, term] = 1
        for earlier in range(term):
            overlap = (recipes[earlier] * products[term]).sum(axis=0)
            recipes[term] -= overlap / sizes[earlier] * recipes[earlier]
        size = (recipes[term] * products[term]).sum(axis=0)
        sizes[term] = np.where(size > _REPEATS * products[term, term], size, np.inf)
    return recipes, sizes


class Fit:
    """The least-squares fit to the years that a record has taken in.

    Attributes
    ----------
    t : (term, place) array
        Each term's slope in standard errors.
    """

    def __init__(self, record: Record) -> None:
        cross, squares = record.sums()
        self._recipes, sizes = _uncorrelated(record.products)
        # The square of this is the sum of squares that each term explains.
        explained = (self._recipes * cross).sum(axis=1) / np.sqrt(sizes)
        self._freedom = np.maximum(record.count - len(sizes), 1)
        # The floor keeps a target that never varies from dividing by zero.
        self._variance = np.maximum((squares - np.square(explained).sum(axis=0)) / self._freedom, 1e-6)
        self._standard_errors = np.sqrt(self._variance / sizes)
        self.t = explained / np.sqrt(self._variance)

    def p_value(self) -> NDArray:
        """Return the (place,) chance that the indices together would explain as much of noise, by an F-test."""
        t = self.t[FIRST_INDEX:]
        return fdtrc(len(t), self._freedom, np.square(t).mean(axis=0))

    def regression(self, t: NDArray) -> Regression:
        """Return the regression whose slopes have been shrunk to the (term, place) sizes `t`."""
        slopes = ((t * self._standard_errors)[:, None] * self._recipes).sum(axis=0)
        # What a shrunken slope no longer explains goes back to the noise.
        lost = np.square(self.t - t).sum(axis=0) / self._freedom
        return Regression(slopes, self._variance * (1 + lost))
