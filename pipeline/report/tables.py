"""The page's tables for one region, as text."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from pipeline.config.settings import OUTLOOK
from pipeline.months import month_text, season_name, to_months
from pipeline.regions import region_name
from pipeline.report.colours import STRENGTH_COLOURS
from pipeline.report.words import (
    MISSING,
    SHOWN_LEADS,
    chance,
    counted,
    marked,
    number,
    phases_of,
    signed,
    strength_names,
)
from pipeline.text import listed

_MOST_ISSUES = 24


class Table(NamedTuple):
    """Column headings, and rows whose first cell names them."""

    head: list[str]
    rows: list[list[str]]
    colours: Sequence[str] = ()
    """The colour that stands for each row in the figures, if any does."""


def _range(bounds: np.ndarray, digits: int, sign: str = "") -> str:
    return " to ".join(number(bound, digits, sign) for bound in bounds) if np.isfinite(bounds).all() else MISSING


def _seasons(init: int, leads: Sequence[int], skilful_lead: int) -> list[str]:
    return [marked(season_name(init + lead), lead, skilful_lead) for lead in leads]


def outlook_table(forecast: xr.Dataset, skilful_lead: int) -> Table:
    """Tabulate the newest outlook at every lead. A star marks those beyond the `skilful_lead`, here and below."""
    init = int(to_months(forecast.init))
    mean = forecast.forecast.sel(model=OUTLOOK).values
    bounds = forecast["quantiles"].sel(quantile=[0.1, 0.9]).values
    chances = forecast.probability.values
    rows = [
        [season_name(init + lead), signed(mean[row]), _range(bounds[row], 1, "+"), *map(chance, chances[row])]
        for row, lead in enumerate(forecast.lead.values)
    ]
    for lead, row in zip(forecast.lead.values, rows, strict=True):
        row.append(marked("", lead, skilful_lead))
    return Table(["Season", "°C", "80% range", *phases_of(forecast), ""], rows)


def index_table(forecast: xr.Dataset, index: xr.DataArray, skilful_leads: Mapping[str, int]) -> Table:
    """Tabulate the last observed season of ``index(region, time)`` and the newest outlooks, for some regions."""
    init = int(to_months(forecast.init))
    rows = []
    for name, skilful_lead in skilful_leads.items():
        outlook = forecast.forecast.sel(model=OUTLOOK, region=name).to_series()
        ahead = [marked(signed(outlook[lead]), lead, skilful_lead) for lead in SHOWN_LEADS]
        rows.append([region_name(name), signed(index.sel(region=name).values[-3:].mean()), *ahead])
    seasons = [season_name(init + lead) for lead in SHOWN_LEADS]
    return Table(["°C", f"{season_name(init - 1)}, observed", *seasons], rows)


def strength_table(forecast: xr.Dataset, skilful_lead: int) -> Table:
    """Tabulate the chance of each class of strength at a few leads, with the warmest first. An own index has none."""
    if forecast["own_index"]:
        return Table([], [])
    leads = [1, *SHOWN_LEADS]
    chances = forecast.strength_probability.sel(lead=leads).transpose("strength", "lead").values
    names = strength_names(str(forecast.region.values))
    rows = [[name, *map(chance, row)] for name, row in zip(names, chances, strict=True)]
    seasons = _seasons(int(to_months(forecast.init)), leads, skilful_lead)
    return Table(["Strength", *seasons], rows[::-1], STRENGTH_COLOURS[::-1])


def model_table(
    forecast: xr.Dataset, skilful_lead: int, labels: Mapping[str, str], colours: Mapping[str, str]
) -> Table:
    """Tabulate each model's newest forecast at a few leads, and its mean weight at those."""
    shown = forecast.sel(lead=list(SHOWN_LEADS))
    rows = [
        [labels[name], *map(signed, values), number(weights.mean()) if np.isfinite(values).any() else MISSING]
        for name, values, weights in zip(shown.model.values, shown.forecast.values, shown.weight.values, strict=True)
    ]
    head = ["Model", *_seasons(int(to_months(forecast.init)), SHOWN_LEADS, skilful_lead), "Weight"]
    return Table(head, rows, [colours[name] for name in shown.model.values])


def skill_table(skill: xr.Dataset) -> Table:
    """Tabulate the outlook's scores at the leads that have any."""
    outlook = skill.sel(model=OUTLOOK)
    rows = []
    for lead in (1, *SHOWN_LEADS, 18):
        at = outlook.sel(lead=lead)
        if at.rmse.notnull():
            scores = (at.correlation, at.rmse, at.rmse_climatology, at.rmse + at.gain, at.rpss)
            name = marked(str(lead), lead, int(skill.skilful_lead))
            rows.append([name, *(number(float(score)) for score in scores), str(int(at["count"]))])
    return Table(["Lead", "Correlation", "Error, °C", "Climatology's", "Persistence's", "RPSS", "Starts"], rows)


def track_record(issued: xr.Dataset) -> tuple[str, Table]:
    """Sum up the forecasts of ``issued.nc`` that were made in real time, and tabulate the newest."""
    live = issued.isel(init=(issued.real_time.values == 1) & issued.forecast.notnull().any("lead").values)
    late = int((issued.real_time == 0).sum())
    count = live.sizes["init"]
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
    head = ["Data to", "Issued", *(f"Lead {lead}" for lead in shown.lead.values)]
    return text, Table(head, rows[::-1][:_MOST_ISSUES])
