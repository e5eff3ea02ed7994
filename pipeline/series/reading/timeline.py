"""From a file's times to evenly spaced steps that run on into the future."""

from collections.abc import Callable
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pipeline.months import to_dates, to_months
from pipeline.series.reading.source import Column, Source

_DAY = 86_400
_YEAR = 365.2425
# A time may lie this share of a step off its place, as rounded numbers and a logger's clock do.
_JITTER = 0.2
# A record emptier than this holds a mistyped date, or is no evenly spaced series.
_LEAST_COVERAGE = 0.1


class Timeline(NamedTuple):
    """Evenly spaced times.

    Attributes
    ----------
    at
        Gives the dates or numbers of steps counted from 0, also beyond the end of the record.
    cycles
        The lengths, in steps, of the calendar's cycles: the day, the week and the year.
    """

    at: Callable[[NDArray[np.int64]], NDArray[Any]]
    cycles: tuple[float, ...] = ()

    def labels(self, steps: NDArray[np.int64]) -> list[str]:
        """Spell the times of some steps."""
        return [f"{time:.12g}" if isinstance(time, float) else str(time) for time in self.at(steps)]


class EvenSeries(NamedTuple):
    """Evenly spaced values, NaN in gaps, from the first that was observed to the last."""

    name: str
    units: str
    values: NDArray[np.float64]
    timeline: Timeline


# The step, perhaps not whole, at which each time lies, and the timeline of those steps.
Steps = tuple[NDArray[np.float64], Timeline]


def _usual_step(numbers: NDArray[Any]) -> float:
    """Return the step of sorted, distinct numbers: the mean of their small differences, which skip no step."""
    gaps = np.diff(numbers)
    if len(gaps) == 0:
        return 1.0
    small = np.quantile(gaps, 0.2, method="lower")
    return float(gaps[(gaps > 0.6 * small) & (gaps < 1.5 * small)].mean())


def _in_steps(numbers: NDArray[Any], step: float) -> NDArray[np.float64]:
    return (numbers - numbers[0]) / step


def _cycles(*lengths: float) -> tuple[float, ...]:
    return tuple(length for length in lengths if length >= 2)


def _by_number(numbers: NDArray[np.float64]) -> Steps:
    step = _usual_step(numbers)
    # The whole span over the number of steps is exact even where the file's numbers are rounded.
    step = np.ptp(numbers) / (np.diff(numbers) / step).round().sum() if len(numbers) > 1 else step
    return _in_steps(numbers, step), Timeline(lambda steps: (numbers[0] + step * steps).round(10) + 0.0)


def _by_month(months: NDArray[np.int64]) -> Steps:
    step = round(_usual_step(np.unique(months)))
    unit = "datetime64[Y]" if step % 12 == 0 and months[0] % 12 == 0 else "datetime64[M]"
    timeline = Timeline(lambda steps: to_dates(months[0] + step * steps).astype(unit), _cycles(12 / step))
    return _in_steps(months, step), timeline


def _clock_step(seconds: NDArray[np.int64]) -> int:
    """Return the step in seconds, as whole days, hours or minutes where it is nearly that."""
    step = _usual_step(seconds)
    units = (unit for unit in (_DAY, 3600, 60) if abs(round(step / unit) * unit - step) < 0.01 * step)
    unit = next(units, 1)
    return max(round(step / unit), 1) * unit


def _by_date(dates: NDArray[np.datetime64]) -> Steps:
    seconds = dates.astype(np.int64)
    months = to_months(dates)
    days = dates.astype("datetime64[D]")
    step = _clock_step(seconds)
    # Months and years differ in length, unlike steps of so many days.
    if step > 28 * _DAY and (len(dates) < 10 or (np.diff(seconds) % step).any()):
        return _by_month(months)
    if step == _DAY and days[-1] - days[0] > np.timedelta64(13, "D") and np.is_busday(days).all():
        counted = np.busday_count(days[0], days).astype(float)
        return counted, Timeline(lambda steps: np.busday_offset(days[0], steps), (5, _YEAR * 5 / 7))
    unit = "D" if step % _DAY == 0 else "m" if step % 60 == 0 else "s"
    timeline = Timeline(
        lambda steps: (dates[0] + steps * np.timedelta64(step, "s")).astype(f"datetime64[{unit}]"),
        _cycles(_DAY / step, 7 * _DAY / step, _YEAR * _DAY / step),
    )
    return _in_steps(seconds, step), timeline


def _by_model_date(dates: NDArray[Any]) -> Steps:
    """Step through a climate model's calendar, whose years may have 360 days or no leap day."""
    seconds = np.array([round((date - dates[0]).total_seconds()) for date in dates])
    step = _clock_step(seconds)
    if step > 28 * _DAY:
        return _by_month(np.array([date.year * 12 + date.month - 1 for date in dates]))
    year = {"360_day": 360, "noleap": 365, "all_leap": 366}.get(dates[0].calendar, _YEAR)
    length = 10 if step % _DAY == 0 else 16
    timeline = Timeline(
        lambda steps: np.array([(dates[0] + timedelta(seconds=step * int(n))).isoformat()[:length] for n in steps]),
        _cycles(_DAY / step, year * _DAY / step),
    )
    return _in_steps(seconds, step), timeline


def _steps(times: NDArray[Any]) -> Steps:
    """Return the step, perhaps not whole, at which each of some sorted and distinct times lies."""
    return {"M": _by_date, "O": _by_model_date}.get(times.dtype.kind, _by_number)(times)


def coverage(times: NDArray[Any]) -> float:
    """Return the share of an evenly spaced record that some times fill."""
    steps, _ = _steps(np.unique(times))
    on_time = np.abs(steps - steps.round()) <= _JITTER
    return float(on_time.sum() / max(steps[-1] + 1, len(steps)))


def _spelled(time: Any) -> str:
    return f"{time:.12g}" if isinstance(time, float) else str(time).removesuffix("T00:00:00")


def evenly_spaced(column: Column, source: Source) -> EvenSeries:
    """Sort a column, drop its missing ends and repeated rows, and leave NaN where a time is skipped."""
    rows = np.flatnonzero(~np.isnan(column.values))
    if len(rows) == 0:
        raise source.fault(f"{column.name!r} holds no values. Choose another series with --column.")
    if column.times is None:
        timeline = Timeline(lambda steps: column.unread + rows[0] + 1 + steps)
        return EvenSeries(column.name, column.units, column.values[rows[0] : rows[-1] + 1], timeline)

    times, firsts, places = np.unique(column.times[rows], return_index=True, return_inverse=True)
    kept = rows[firsts]
    for row in rows[column.values[rows] != column.values[kept][places]][:1]:
        earlier = column.line(kept[np.searchsorted(times, column.times[row])])
        where = f"on line {earlier}" if earlier else "too"
        raise source.fault(
            f"the time {_spelled(column.times[row])} has another value {where}. "
            "Keep one row for each time, or give --undated to take the rows as they come.",
            column.line(row),
        )
    if len(kept) < len(rows):
        source.notes.append(f"Left out {len(rows) - len(kept)} rows that repeat others.")
    if len(np.unique(np.sign(np.diff(kept)))) > 1:
        source.notes.append("Sorted the rows by time; --undated takes them in the file's order.")

    exact, timeline = _steps(times)
    steps = exact.round().astype(np.int64)
    uneven = (np.abs(exact - steps) > _JITTER) | (np.diff(steps, prepend=-1) == 0)
    if uneven.any() or len(steps) < _LEAST_COVERAGE * steps[-1]:
        place = int(uneven.argmax() if uneven.any() else np.diff(steps).argmax() + 1)
        raise source.fault(
            f"the times are not evenly spaced: {_spelled(times[place])} follows {_spelled(times[place - 1])}. "
            "Mend the time, or give --undated to take the rows as evenly spaced.",
            column.line(kept[place]),
        )
    values = np.full(steps[-1] + 1, np.nan)
    values[steps] = column.values[kept]
    return EvenSeries(column.name, column.units, values, timeline)


def shifted(series: EvenSeries, source: Source) -> EvenSeries:
    """Move a series by the user's number of months."""
    at = series.timeline.at
    months = source.shift_months
    if not months:
        return series
    if at(np.arange(1)).dtype not in (np.dtype("datetime64[M]"), np.dtype("datetime64[Y]")):
        raise source.fault("its steps are not whole months, so it cannot be shifted. Leave out --shift-months.")
    timeline = series.timeline._replace(at=lambda steps: at(steps) + np.timedelta64(months, "M"))
    return series._replace(timeline=timeline)
