"""Whether each month of a field could be true, judged by the field's own earlier months.

A month's *change* is its difference from the last sound month, less the usual difference between those two calendar
months. Three *measures* describe it: its mean over the cells, its part along the field's own pattern, and its root mean
square. A *ratio* is a measure over its usual size. A real event grows over many months, so its ratios stay small.
"""

from collections import deque
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.months import to_months

MEASURES = ("mean", "pattern", "rms")
# The ratios above which a month is doubtful, and broken. `benchmarks/plausibility.py` gives the margins on either side.
DOUBTFUL = np.array([5.0, 4.5, 4.5])
BROKEN = np.array([8.0, 6.5, 6.0])
# The least that each measure's usual size is taken to be, by units. After calm years, or in a smooth analysis, an
# ordinary change would otherwise stand out.
_LEAST_USUAL = {
    "degC": (0.1, 0.25, 0.3),
    "hPa": (0.5, 0.7, 0.7),
    "m s-1": (0.3, 0.25, 0.5),
    "m": (0.007, 0.01, 0.015),
}
# One burst of wind can fill a field of fewer square degrees than this, or a single index. The usual sizes of such a
# field are multiplied by the factors below.
_SMALL_AREA = 2500
_SMALL_FACTORS = (1.5, 2.0, 2.0)
# Before this month, analyses jump as ships come and go. Their usual sizes are multiplied by the factor below.
_WELL_OBSERVED = 12 * 1950
_SPARSE_FACTOR = 1.5
# These first months have no past, so they are judged by each other. No forecast starts in them.
_FIRST_MONTHS = 60
# The usual size of a measure is its root mean square over this many earlier months.
_MEMORY = 240
# A change over several months grows as the root of their number, up to this factor.
_MOST_GROWTH = 3.0
_TROPICS = 30
_MOST_CELLS = 1500

Kind = Literal["empty", "flat", "repeated", "jump"]


class Finding(NamedTuple):
    """What was seen in one month. All but the `kind` describe a jump."""

    kind: Kind
    before: int = 0
    """The row that the jump is from."""
    after: int = 0
    """The row that it leads to."""
    sizes: NDArray = np.zeros(len(MEASURES))
    """The `MEASURES`, in the field's units."""
    ratios: NDArray = np.zeros(len(MEASURES))


class Verdict(NamedTuple):
    """The months that stand out, by their rows."""

    broken: dict[int, Finding]
    doubtful: dict[int, Finding]
    ratios: NDArray
    """(time, measure); NaN where a month was not measured."""


def judge(array: xr.DataArray) -> Verdict:
    """Judge each month of a loaded (time, lat, lon) field in standard units. Its record may skip months.

    After the first five years, the verdict on a month depends on no later one.
    """
    broken = _lifeless(array.values.reshape(len(array), -1))
    verdict = Verdict(broken, {}, np.full((len(array), len(MEASURES)), np.nan))
    values = _tropical_cells(array)
    known = np.isfinite(values).any(axis=1)
    # The reader takes impossible values for missing ones, which may leave only some cold seas.
    if known.any():
        broken |= dict.fromkeys(np.flatnonzero(~known).tolist(), Finding("empty"))
    rows = [row for row in np.flatnonzero(known).tolist() if row not in broken]
    if len(rows) > 1:
        least = np.array(_LEAST_USUAL.get(array.attrs.get("units", ""), (0.0, 0.0, 0.0)))
        factors = np.array(_SMALL_FACTORS if _area(array) < _SMALL_AREA else (1.0, 1.0, 1.0))
        record = _Record(values, to_months(array["time"].values), rows[:_FIRST_MONTHS], least, factors)
        _find_jumps(record, _after_false_start(record, rows, broken), verdict)
    return verdict


def _lifeless(values: NDArray) -> dict[int, Finding]:
    """Find the rows of (time, cell) values that are the same everywhere, or a copy of the row before."""
    lowest = np.fmin.reduce(values, axis=1)
    highest = np.fmax.reduce(values, axis=1)
    # Coarsening leaves a constant uneven in its last digit.
    flat = highest - lowest <= 1e-6 * np.abs(highest)
    repeated = np.zeros(len(values), bool)
    for row in np.flatnonzero((np.diff(lowest) == 0) & (np.diff(highest) == 0) & ~flat[1:]) + 1:
        repeated[row] = np.array_equal(values[row], values[row - 1], equal_nan=True)
    # What holds in most of the first months is the field's nature: a single index is always flat.
    kinds: dict[Kind, NDArray] = {"repeated": repeated, "flat": flat}
    kinds = {kind: marked for kind, marked in kinds.items() if marked[:_FIRST_MONTHS].mean() < 0.5}
    return {row: Finding(kind) for kind, marked in kinds.items() for row in np.flatnonzero(marked).tolist()}


def _tropical_cells(array: xr.DataArray) -> NDArray:
    """Return (time, cell): the tropics, where the weather is calmest, thinned to bound the cost."""
    tropical = np.abs(array["lat"].values) <= _TROPICS
    rows = np.flatnonzero(tropical) if tropical.any() else np.arange(len(tropical))
    stride = int(np.ceil(np.sqrt(len(rows) * array.sizes["lon"] / _MOST_CELLS)))
    return array.values[:, rows[::stride], ::stride].reshape(len(array), -1).astype(float)


def _area(array: xr.DataArray) -> float:
    """Return the extent of a grid in square degrees."""
    axes = [array[dim].values for dim in ("lat", "lon")]
    return float(np.prod([len(axis) * np.median(np.diff(axis)) if len(axis) > 1 else 0 for axis in axes]))


def _median(values: NDArray, fewest: int) -> NDArray:
    """Return the median of each column of (row, cell) values; zero where it has fewer than the `fewest` values."""
    count = np.isfinite(values).sum(axis=0)
    if len(values) < fewest:
        return np.zeros(count.shape)
    # Sorting puts NaN last, and is many times quicker than `numpy.nanmedian`.
    middle = np.take_along_axis(np.sort(values, axis=0), np.array([(count - 1) // 2, count // 2]), axis=0)
    return np.where(count >= fewest, middle.mean(axis=0), 0)


class _Record:
    """What is usual in a field, learned from its sound months as they come.

    Parameters
    ----------
    values, months
        The (time, cell) values, and their (time,) month numbers.
    first
        The rows of the first years.
    least, factors
        For each measure: the least that its usual size is taken to be, and what that size is multiplied by.
    """

    def __init__(self, values: NDArray, months: NDArray, first: list[int], least: NDArray, factors: NDArray) -> None:
        self.values = values
        self.months = months
        self.first = first
        # Single precision bounds the usual sizes of a field that has no units.
        self.least = least.clip(min=max(1e-6 * np.nanmax(np.abs(values[first[0]])), 1e-30))
        self.factors = factors
        self.usual_cells = np.median(np.isfinite(values[first]).sum(axis=1))
        self._learn_first_years()

    def _learn_first_years(self) -> None:
        """Start from medians and quantiles, which a broken month or a step among the first months does not move."""
        changes = np.diff(self.values[self.first], axis=0)
        changes[np.diff(self.months[self.first]) > 1] = np.nan
        calendar = self.months[self.first[1:]] % 12
        # For each calendar month and cell: the usual change from the month before, and the years that it rests on.
        self.seasonal = np.array([_median(changes[calendar == month], fewest=3) for month in range(12)])
        self.years = np.where(self.seasonal != 0, _FIRST_MONTHS / 12, 0)
        # Steady cells, as under the trade winds, show best whether the pattern has changed.
        noise = _median(np.abs(changes - self.seasonal[calendar]), fewest=1) ** 2
        self.steadiness = 1 / (noise + 0.1 * noise.mean() + self.least.min() ** 2 / 4)
        # A quantile this high makes up for the changes having shaped the medians that they are measured against.
        sizes = np.abs([self._sizes(before, row) for before, row in pairwise(self.first)])
        self.squares = deque([np.quantile(sizes, 0.85, axis=0, method="lower") ** 2] * len(sizes))
        self.total = np.sum(self.squares, axis=0)

    def _change(self, before: int, row: int) -> NDArray:
        """Return the (cell,) change between two rows."""
        between = np.arange(self.months[before] + 1, self.months[row] + 1)
        # Whole years bring the annual cycle back to where it was.
        cycle = self.seasonal[between[: len(between) % 12] % 12].sum(axis=0)
        return self.values[row] - self.values[before] - cycle

    def _sizes(self, before: int, row: int) -> NDArray:
        """Return the `MEASURES` of the change between two rows, scaled to one month and to the usual cells."""
        change = self._change(before, row)
        shared = ~np.isnan(change)
        if not shared.any():
            return np.zeros(len(MEASURES))
        change = change[shared]
        # Of a total and an anomaly, the total shows the pattern.
        pattern = max(self.values[before][shared], self.values[row][shared], key=lambda each: each @ each)
        weights = self.steadiness[shared]
        weighted = pattern * weights / weights.sum()
        along = change @ weighted / (np.sqrt(pattern @ weighted) or 1.0)
        sizes = np.array([change.mean(), along, np.sqrt(change @ change / len(change))])
        growth = min(np.sqrt(self.months[row] - self.months[before]), _MOST_GROWTH)
        # Few cells give a noisy mean.
        cover = min(len(change) / self.usual_cells, 1.0)
        return sizes * np.sqrt(cover) / growth

    def distance(self, before: int, row: int) -> float:
        """Return the mean square of the change between two rows, however far apart they are."""
        change = self._change(before, row)
        return np.nansum(change**2) / max(np.isfinite(change).sum(), 1)

    def jump(self, before: int, row: int) -> Finding:
        """Measure the change between two rows."""
        sizes = self._sizes(before, row)
        usual = np.maximum(np.sqrt(np.abs(self.total) / len(self.squares)), self.least) * self.factors
        if self.months[row] < _WELL_OBSERVED:
            usual *= _SPARSE_FACTOR
        return Finding("jump", before, row, sizes, np.abs(sizes) / usual)

    def learn(self, jump: Finding) -> None:
        """Take in the change to a sound month."""
        if jump.after <= self.first[-1] or self.months[jump.after] - self.months[jump.before] > 1:
            return
        month = self.months[jump.after] % 12
        change = self._change(jump.before, jump.after)
        known = ~np.isnan(change)
        self.years[month] += known
        self.seasonal[month] += np.where(known, change, 0) / np.maximum(self.years[month], 1)
        self.squares.append(jump.sizes**2)
        self.total += self.squares[-1]
        if len(self.squares) > _MEMORY:
            self.total -= self.squares.popleft()


def _after_false_start(record: _Record, rows: list[int], broken: dict[int, Finding]) -> list[int]:
    """Return the rows from the first sound one on. Earlier ones, unlike most of the first months, are `broken`."""
    first = record.first
    while True:
        trial = Verdict({}, {}, np.empty((first[-1] + 1, len(MEASURES))))
        _find_jumps(record, first, trial)
        if len(trial.broken) <= len(first) / 2:
            return rows[rows.index(first[0]) :]
        jump = trial.broken[min(trial.broken)]
        start = first.index(jump.after)
        broken |= dict.fromkeys(first[:start], jump)
        first = first[start:]


def _find_jumps(record: _Record, rows: list[int], verdict: Verdict) -> None:
    """Go through the rows in order, and add to the verdict those that jump away from the last sound one."""
    sound = rows[0]
    for previous, row in pairwise(rows):
        jump = record.jump(sound, row)
        verdict.ratios[row] = jump.ratios
        is_broken = (jump.ratios > BROKEN).any()
        if previous != sound:
            # A month that is more like the broken one before it than like the last sound one continues a step.
            is_broken |= record.distance(previous, row) < record.distance(sound, row)
        if is_broken:
            verdict.broken[row] = jump
            continue
        if (jump.ratios > DOUBTFUL).any():
            verdict.doubtful[row] = jump
        record.learn(jump)
        sound = row
