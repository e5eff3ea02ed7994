"""One variable's months as a lazy array, read in blocks of bounded size."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import dask.array as da
import numpy as np

from pipeline.errors import InputError
from pipeline.io.field.part import Grid, Part, Step, Values
from pipeline.io.field.timeline import Month
from pipeline.io.field.units import Conversion
from pipeline.io.field.window import Window
from pipeline.months import month_text

# Values in one block (32 MB) and months in one block; a thread holds a few blocks at a time.
_BLOCK_VALUES = 8_000_000
_BLOCK_MONTHS = 240


def kind(part: Part) -> tuple[str, str]:
    """Parts of one kind share a conversion, which spares reading from every file to find it."""
    return part.name, part.units


def has_values(step: Step, conversion: Conversion) -> bool:
    """Tell whether a step holds anything, anywhere on its grid."""
    stored = step.whole()
    return conversion(stored, step.part.grid.cell_lat, np.empty_like(stored))


@dataclass(frozen=True)
class Loader:
    """Reads months in standard units on a domain. Each month's values depend on its own steps alone."""

    windows: Mapping[Grid, Window]
    conversions: Mapping[tuple[str, str], Conversion]

    @property
    def window(self) -> Window:
        """Any of the windows, which agree in their latitudes and longitudes."""
        return next(iter(self.windows.values()))

    def lazy(self, months: Sequence[Month]) -> da.Array:
        """Return ``(time, lat, lon)``."""
        shape = (len(self.window.lat), len(self.window.lon))
        size = int(np.clip(_BLOCK_VALUES // max(self.window.cells, shape[0] * shape[1]), 1, _BLOCK_MONTHS))
        blocks = [months[start : start + size] for start in range(0, len(months), size)]
        name = f"read-field-{uuid.uuid4().hex}"
        graph = {(name, index, 0, 0): (partial(self._load, block),) for index, block in enumerate(blocks)}
        chunks = (tuple(map(len, blocks)), shape[:1], shape[1:])
        return da.Array(graph, name, chunks, meta=np.empty((0, 0, 0), np.float32))

    def _load(self, months: Sequence[Month]) -> Values:
        block = np.empty((len(months), len(self.window.lat), len(self.window.lon)), np.float32)
        maps = self._maps([step for month in months for step in month.steps])
        for month, out in zip(months, block, strict=True):
            if len(month.steps) == 1:
                out[:], found = next(maps)
            else:
                out[:], found = _mean(maps, len(month.steps))
            if not found:
                self._replace_empty(month, out)
        return block

    def _maps(self, steps: Sequence[Step]) -> Iterator[tuple[Values, bool]]:
        """Yield each step on ``(lat, lon)``, and whether it has any value. The array is overwritten by the next."""
        for part, run in _runs(steps, max(_BLOCK_VALUES // self.window.cells, 1)):
            window, convert = self.windows[part.grid], self.conversions[kind(part)]
            slab = part.read(run, window.rows, window.columns)
            converted = np.empty(slab.shape[1:], np.float32)
            for stored in slab:
                found = convert(stored, window.cell_lat, converted)
                yield window.arrange(converted), found

    def _replace_empty(self, month: Month, out: Values) -> None:
        """Let a domain that is all land or ice pass, but not a month that is empty everywhere."""
        for step in (month.steps[0], *month.spares):
            if has_values(step, self.conversions[kind(step.part)]):
                if step in month.spares:
                    out[:], _ = next(self._maps([step]))
                return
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


def _mean(maps: Iterator[tuple[Values, bool]], steps: int) -> tuple[Values, bool]:
    """Average the next steps, in each cell that has at least half of them."""
    total, count = np.zeros(()), np.zeros((), int)
    for _ in range(steps):
        values, _found = next(maps)
        valid = ~np.isnan(values)
        total, count = total + np.where(valid, values, 0), count + valid
    enough = 2 * count >= steps
    return (total / np.where(enough, count, np.nan)).astype(np.float32), bool(enough.any())
