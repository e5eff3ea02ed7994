"""The page's tables for one region, as text."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pipeline.config.settings import OUTLOOK
from pipeline.months import month_text, season_name, to_months
from pipeline.report.words import MISSING, chance, counted, listed, number, phase_names, signed

_LEADS = (3, 6, 9, 12)
_MOST_ISSUES = 24


class Table(NamedTuple):
    """Column headings, and rows whose first cell names them."""

    head: list[str]
    rows: list[list[str]]


def _range(bounds: np.ndarray, digits: int, sign: str = "") -> str:
    return " to ".join(number(bound, digits, sign) for bound in bounds) if np.isfinite(bounds).all() else MISSING


def outlook_table(forecast: xr.Dataset) -> Table:
    """Tabulate the newest outlook at every lead."""
    init, mean = int(to_months(forecast.init)), forecast.forecast.sel(model=OUTLOOK).values
    bounds, chances = forecast["quantiles"].sel(quantile=[0.1, 0.9]).values, forecast.probability.values
    rows = [
        [season_name(init + lead), signed(mean[row]), _range(bounds[row], 1, "+"), *map(chance, chances[row])]
        for row, lead in enumerate(forecast.lead.values)
    ]
    return Table(["Season", "°C", "80% range", *phase_names(str(forecast.region.values))], rows)


def model_table(forecast: xr.Dataset) -> Table:
    """Tabulate each model's newest forecast at a few leads, and its mean weight at those."""
    init, shown = int(to_months(forecast.init)), forecast.sel(lead=list(_LEADS))
    rows = [
        [str(name), *map(signed, values), number(weights.mean()) if np.isfinite(values).any() else MISSING]
        for name, values, weights in zip(shown.model.values, shown.forecast.values, shown.weight.values, strict=True)
    ]
    return Table(["Model", *(season_name(init + lead) for lead in _LEADS), "Weight"], rows)


def skill_table(skill: xr.Dataset) -> Table:
    """Tabulate the outlook's scores at the leads that have any."""
    outlook, rows = skill.sel(model=OUTLOOK), []
    for lead in (1, *_LEADS, 18):
        at = outlook.sel(lead=lead)
        if at.rmse.notnull():
            scores = (at.correlation, at.rmse, at.rmse + at.gain, at.rpss)
            rows.append([str(lead), *(number(float(score)) for score in scores), str(int(at["count"]))])
    return Table(["Lead", "Correlation", "Error, °C", "Persistence error", "RPSS", "Starts"], rows)


def track_record(issued: xr.Dataset) -> tuple[str, Table]:
    """Sum up the forecasts of ``issued.nc`` that were made in real time, and tabulate the newest."""
    live = issued.isel(init=(issued.real_time.values == 1) & issued.forecast.notnull().any("lead").values)
    late, count = int((issued.real_time == 0).sum()), live.sizes["init"]
    shown = live.sel(lead=[1, 3, 6])
    errors = (shown.forecast - shown.observed).transpose("lead", "init").values
    scores = [
        f"{number(np.sqrt(np.nanmean(row**2)))} °C at lead {lead} ({counted(np.isfinite(row).sum(), 'forecast')})"
        for lead, row in zip(shown.lead.values, errors, strict=True)
        if np.isfinite(row).any()
    ]
    if not count:
        text = "No forecast has been issued in real time yet, so there is no real-time skill to show."
    else:
        text = f"{counted(count, 'forecast')} {'has' if count == 1 else 'have'} been issued in real time. "
        text += f"The root mean squared error is {listed(scores)}." if scores else "No forecast season has ended yet."
    if late:
        text += f" Not counted: {counted(late, 'forecast')} made long after the data's last month."
    pairs = np.stack([each.transpose("init", "lead").values for each in (shown.forecast, shown.observed)], axis=-1)
    rows = [
        [month_text(start), str(day)[:10], *(f"{signed(said, 1)} / {signed(seen, 1)}" for said, seen in row)]
        for start, day, row in zip(to_months(shown.init), shown.issued.values, pairs, strict=True)
    ]
    return text, Table(
        ["Data to", "Issued", *(f"Lead {lead}" for lead in shown.lead.values)], rows[::-1][:_MOST_ISSUES]
    )


def formula_lists(formulas: xr.Dataset, region: str) -> list[dict[str, Any]]:
    """Return each formula model's ``name``, ``share``, ``formulas`` by lead and ``definitions``."""
    if region not in formulas.indexes.get("region", []):
        return []
    shown = formulas.sel(region=region, lead=list(_LEADS))
    return [
        {
            "name": str(name),
            "share": float(share) if np.isfinite(share) else None,
            "formulas": dict(zip(_LEADS, map(str, texts), strict=True)),
            "definitions": list(dict.fromkeys(part for each in used for part in str(each).split("; ") if part)),
        }
        for name, share, texts, used in zip(
            shown.model.values, shown.share.values, shown.formula.values, shown.definitions.values, strict=True
        )
    ]
