"""One variable's months as a lazy array, read in blocks of bounded size."""

from __future__ import annotations

import uuid
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.io.field.part import Grid, Part, Step, Values
from pipeline.io.field.timeline import Month
from pipeline.io.field.units import Conversion
from pipeline.io.field.window import Window
from pipeline.months import month_text

if TYPE_CHECKING:
    import dask.array as da

# A thread holds a few blocks at a time: 48 MB each, or up to 128 MB where a file's chunks span many steps.
_BLOCK_VALUES = 12_000_000
_LARGEST_BLOCK = 32_000_000
_BLOCK_MONTHS = 240


def kind(part: Part) -> tuple[str, str]:
    """Return a part's name and units. Parts alike in both share a conversion, so only one is read to find it."""
    return part.name, part.units


def has_values(step: Step, conversion: Conversion) -> bool:
    """Tell whether a step holds anything, anywhere on its grid."""
    return conversion(step.whole(), step.part.grid.cell_lat) is not None


@dataclass(frozen=True)
class Loader:
    """Reads months in standard units on a domain. Each month's values depend on its own steps alone."""

    windows: Mapping[Grid, Window]
    conversions: Mapping[tuple[str, str], Conversion]
    land: Mapping[Grid, NDArray[np.bool_]]  # the cells to leave out, on the grids that have values there
    may_be_empty: bool = False  # whether a month without any value is read as NaN, and not refused

    @property
    def window(self) -> Window:
        """Any of the windows, which agree in their latitudes and longitudes."""
        return next(iter(self.windows.values()))

    def lazy(self, months: Sequence[Month]) -> da.Array:
        """Return ``(time, lat, lon)``, or ``(time, 1, cell)`` if the windows are lists of cells."""
        import dask.array as da

        shape = self.window.shape
        size = min(self._steps_at_once(months[0].steps[0].part), _BLOCK_MONTHS)
        blocks = [months[start : start + size] for start in range(0, len(months), size)]
        name = f"read-field-{uuid.uuid4().hex}"
        graph = {(name, index, 0, 0): (partial(self._load, block),) for index, block in enumerate(blocks)}
        chunks = (tuple(map(len, blocks)), shape[:1], shape[1:])
        return da.Array(graph, name, chunks, meta=np.empty((0, 0, 0), np.float32))

    def _steps_at_once(self, part: Part) -> int:
        cells = max(self.window.cells, self.window.shape[0] * self.window.shape[1])
        return max(1, _BLOCK_VALUES // cells, min(part.chunk_steps, _LARGEST_BLOCK // cells))

    def _load(self, months: Sequence[Month]) -> Values:
        """Read some months, each as the mean over the ensemble members that have it."""
        block = np.empty((len(months), *self.window.shape), np.float32)
        members = defaultdict(list)
        for step in (step for month in months for step in month.steps):
            members[step.part.member].append(step)
        maps = {member: self._maps(steps, len(members)) for member, steps in members.items()}
        for index, month in enumerate(months):
            counts = Counter(step.part.member for step in month.steps)
            # A cell needs values in at least half of a member's steps.
            means = (_mean(islice(maps[member], count), count / 2) for member, count in counts.items())
            values = _mean(means, 1)
            block[index] = self._replace_empty(month) if values is None else values
        return block

    def _maps(self, steps: Sequence[Step], members: int = 1) -> Iterator[Values | None]:
        """Yield each step in standard units on the window, or None if it is empty. Members share the memory."""
        for part, run in _runs(steps, max(self._steps_at_once(steps[0].part) // members, 1)):
            window = self.windows[part.grid]
            convert = self.conversions[kind(part)]
            for stored in part.read(run, window.rows, window.columns):
                if part.grid in self.land:
                    stored[self.land[part.grid][window.rows, window.columns]] = np.nan
                values = convert(stored, window.cell_lat)
                yield None if values is None else window.arrange(values)

    def _replace_empty(self, month: Month) -> Values | float:
        """Return what stands for a month that has no value in the domain.

        It is accepted if it has values elsewhere on the grid, since the domain may be all land or ice. Otherwise a
        spare step from an overlapping file replaces it. If there is none, the month is refused, unless it
        `may_be_empty`.
        """
        for step in (month.steps[0], *month.last_steps(), *month.spares):
            if has_values(step, self.conversions[kind(step.part)]):
                spare = next(self._maps([step])) if step in month.spares else None
                return np.nan if spare is None else spare
        if self.may_be_empty:
            return np.nan
        part = month.steps[0].part
        raise InputError(
            f"{part.path}: {month_text(month.number)} is missing: {part.name} has no valid value in that month. "
            "Fetch the file again, or use only the months on one side."
        )


def _runs(steps: Sequence[Step], longest: int) -> Iterator[tuple[Part, slice]]:
    """Join steps that follow each other in a file, to be read at once."""
    part, start = steps[0]
    stop = start
    for step in steps:
        if step != (part, stop) or stop - start == longest:
            yield part, slice(start, stop)
            part, start = step
        stop = step.position + 1
    yield part, slice(start, stop)


def _mean(maps: Iterable[Values | None], fewest: float) -> Values | None:
    """Average maps in the cells where at least the `fewest` of them have a value; None if there is no such cell."""
    present = (values for values in maps if values is not None)
    first = list(islice(present, 2))
    if len(first) < 2:
        return first[0] if first and fewest <= 1 else None
    total = np.zeros(())
    count = np.zeros((), int)
    for values in chain(first, present):
        total = total + np.nan_to_num(values)
        count = count + ~np.isnan(values)
    return (total / np.where(count >= fewest, count, np.nan)).astype(np.float32) if count.max() >= fewest else None
