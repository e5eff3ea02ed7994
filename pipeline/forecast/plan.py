"""Which model is fitted when, on which predictors, and why any is left out."""

from collections import defaultdict
from collections.abc import Mapping
from functools import cache

import numpy as np
from pydantic import BaseModel

from pipeline.config.fingerprint import code_fingerprint, fingerprint
from pipeline.config.models import Model
from pipeline.errors import InputError
from pipeline.forecast.folds import FEWEST_ROWS, fold_year
from pipeline.forecast.record import Record
from pipeline.months import month_text, to_months

# What bears on the outlook and the analyses, but not on a fit.
_NOT_FITTED = {"weight", "analyse"}
# Degrees of longitude without a cell, beyond which a grid does not go round the globe.
_WIDEST_GAP = 30


class Fit(BaseModel):
    """One fit of a model, and the starts that it forecasts."""

    model: str
    year: int
    """It learns from the months before January of this year."""
    predictors: list[str]
    starts: list[int]
    key: str
    """A hash of all that it learns from: data, settings and code."""
    forecast_key: str
    """Likewise for its forecasts."""


class Plan(BaseModel):
    """The fits of a run."""

    first: int
    """The first start, warm-up included."""
    start: int
    """The first start of the hindcast."""
    last: int
    fits: dict[str, list[Fit]]
    keys: dict[str, str]
    """For each model, a hash of its fits' keys, which a new month in an open fold does not change."""
    notices: list[str]


def make_plan(record: Record, absent: Mapping[str, str]) -> Plan:
    """Plan a run. `absent` tells why each missing field is missing."""
    config, last = record.config, int(record.months[-1])
    first_fold = _first_fold(record)
    start = min(max(int(to_months(config.hindcast.start)), 12 * first_fold), last)
    first = max(
        12 * int(fold_year(start - 12 * config.outlook.warm_up_years, config.hindcast.fold_years)), 12 * first_fold
    )
    planner = _Planner(record, range(first, last + 1))
    fits = {name: planner.fits(name, model) for name, model in config.models.items()}
    fits = {name: each for name, each in fits.items() if each and each[-1].starts[-1] >= start}
    notices = [f"Field {field} is left out: {reason}" for field, reason in absent.items()] + _lag_notices(record)
    notices += planner.notices(fits) + _coverage_notices(record)
    if not any(each[-1].starts[-1] == last for each in fits.values()):
        raise InputError(f"No model can forecast from {month_text(last)}. {' '.join(notices)} Add data or a model.")
    keys = {name: fingerprint([fit.key for fit in each]) for name, each in fits.items()}
    return Plan(first=first, start=start, last=last, fits=fits, keys=keys, notices=notices)


def _first_fold(record: Record) -> int:
    hindcast, months = record.config.hindcast, record.months
    year = int(fold_year(months[0] + 12 * hindcast.min_years - 1, hindcast.fold_years)) + hindcast.fold_years
    if 12 * year > months[-1]:
        raise InputError(
            f"{record.fields['sst'].attrs.get('files', 'The SST')} is too short a record: it runs from "
            f"{month_text(months[0])} to {month_text(months[-1])}, and the first fold with {hindcast.min_years} years "
            f"before it begins in {year}. Give a longer record, or lower since, min_years or fold_years "
            "under hindcast."
        )
    return year


def _lag_notices(record: Record) -> list[str]:
    notices = []
    for field, dataset in record.fields.items():
        end = int(to_months(dataset.time)[-1])
        if (lag := record.months[-1] - end) > 0:
            outcome = "models use its newest month"
            if lag > record.config.hindcast.max_lag:
                outcome = "the newest forecast goes without it"
            notices.append(
                f"Field {field} ends in {month_text(end)}, {lag} month{'s' * int(lag > 1)} before SST; {outcome}."
            )
    return notices


def _coverage_notices(record: Record) -> list[str]:
    lon = record.fields["sst"].lon.values
    gaps = np.diff(lon, append=lon[0] + 360)
    if record.config.grid.domain.width < 360 or gaps.max() < _WIDEST_GAP:
        return []
    return [f"The SST spans {360 - gaps.max():.0f}° of longitude, so relative indices use part of the tropics."]


class _Planner:
    def __init__(self, record: Record, starts: range) -> None:
        self.record, self.config, self.starts = record, record.config, starts
        self.checksums = {field: record.checksums(field) for field in record.fields}
        self.observed = cache(record.observed)

    def usable(self, name: str, year: int, start: int) -> bool:
        observed, row = self.observed(name), start - self.record.months[0]
        # A field that lags may still lack the last training months when a fold opens.
        needed = 12 * self.config.hindcast.min_years - self.config.hindcast.max_lag
        needed = max(
            needed, FEWEST_ROWS + sum(self.config.predictors[part].reach for part in self.config.parts_of(name))
        )
        recent = observed[max(row - self.config.hindcast.max_lag, 0) : row + 1].any()
        return bool(recent and np.count_nonzero(observed[: 12 * year - self.record.months[0]]) >= needed)

    def year(self, model: Model, start: int) -> int:
        return start // 12 if model.yearly else int(fold_year(start, self.config.hindcast.fold_years))

    def fits(self, name: str, model: Model) -> list[Fit]:
        groups = defaultdict(list)
        for start in self.starts:
            year = self.year(model, start)
            used = [each for each in dict.fromkeys(model.predictors + model.optional) if self.usable(each, year, start)]
            if set(model.predictors) <= set(used):
                groups[year, tuple(used)].append(start)
        code = code_fingerprint("pipeline.forecast.forecaster", model.module)
        fits = [self._fit(name, code, year, list(used), starts) for (year, used), starts in groups.items()]
        return sorted(fits, key=lambda fit: fit.starts[-1])

    def _fit(self, name: str, code: str, year: int, used: list[str], starts: list[int]) -> Fit:
        config, origin = self.config, self.record.months[0]
        fields = sorted({"sst"}.union(*map(config.fields_of, used)))
        key = fingerprint(
            [code, name, year, config.seed, config.regions, config.hindcast.max_lag, config.hindcast.min_years],
            config.models[name].model_dump(exclude=_NOT_FITTED),
            [{part: config.predictors[part] for part in config.parts_of(each)} for each in used],
            [str(self.checksums[field][12 * year - 1 - origin]) for field in fields],
        )
        seen = [str(self.checksums[field][starts[-1] - origin]) for field in fields]
        return Fit(
            model=name, year=year, predictors=used, starts=starts, key=key, forecast_key=fingerprint(key, starts, seen)
        )

    def why_not(self, name: str, model: Model) -> str | None:
        """Say why a model cannot read a predictor at the newest start, if it cannot."""
        last = self.starts[-1]
        year = self.year(model, last)
        if self.usable(name, year, last):
            return None
        fields, observed = " and ".join(self.config.fields_of(name)), self.observed(name)
        if lacking := [field for field in self.config.fields_of(name) if field not in self.record.fields]:
            return f"it needs {' and '.join(lacking)}"
        if not observed.any():
            return f"{fields} has no values in the box"
        if (end := int(self.record.months[observed][-1])) + self.config.hindcast.max_lag < last:
            return f"{fields} ends in {month_text(end)}"
        return f"{fields} has too few years before {year}"

    def notices(self, fits: Mapping[str, list[Fit]]) -> list[str]:
        """Name the models that the newest forecast lacks, and any predictor that it lacks despite its field."""
        notices = []
        unread: dict[str, dict[str, None]] = defaultdict(dict)
        for name, model in self.config.models.items():
            reasons = {
                each: reason for each in model.predictors + model.optional if (reason := self.why_not(each, model))
            }
            if needed := [each for each in model.predictors if each in reasons]:
                scope = f" after {month_text(fits[name][-1].starts[-1])}" if name in fits else ""
                notices.append(f"Model {name} is left out{scope}: {reasons[needed[0]]}.")
                continue
            for each, reason in reasons.items():
                if set(self.config.fields_of(each)) <= set(self.record.fields):
                    unread[reason][each] = None
        return notices + [
            f"The newest forecast goes without {', '.join(names)}: {why}." for why, names in unread.items()
        ]
