"""The newest forecast as text for the terminal."""

import json
import textwrap
from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from pipeline.config.settings import OUTLOOK, Config
from pipeline.months import month_text, season_name, to_months
from pipeline.notices import Notice
from pipeline.regions import NINO34, RONI, region_name
from pipeline.report import sentences, tables
from pipeline.report.opening import Notices, opening
from pipeline.report.stamp import base_words
from pipeline.report.words import STAR_NOTE, chance, marked, phases_of
from pipeline.text import listed

_LEADS = (1, 2, 3, 4, 5, 6, 9, 12, 15, 18)
_COLUMNS = 79


def _aligned(rows: list[list[str]]) -> list[str]:
    """Lay out rows of cells, with the first column flush left and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip() for name, *cells in rows]


def _anomaly(value: float) -> str:
    return f"{value:+z.2f}" if np.isfinite(value) else "-"


def _seasons(outlook: xr.Dataset, regions: list[str], skilful_lead: int) -> list[list[str]]:
    """Return a row for each season: the first region's outlook in full, and then any other's mean."""
    init = int(to_months(outlook.init))
    first, *others = regions
    name, *other_names = map(region_name, regions)
    rows = [["Season", "Lead", name, "10-90% range", *phases_of(outlook.sel(region=first)), *other_names, ""]]
    for lead in _LEADS:
        row = outlook.sel(region=first, lead=lead)
        bounds = " to ".join(map(_anomaly, row["quantiles"].sel(quantile=[0.1, 0.9]).values))
        beside = [_anomaly(float(outlook.forecast.sel(region=other, lead=lead))) for other in others]
        numbers = [_anomaly(float(row.forecast)), bounds, *map(chance, row.probability.values), *beside]
        rows.append([season_name(init + lead), str(lead), *numbers, marked("", lead, skilful_lead)])
    return rows


def outlook_table(config: Config, forecast: xr.Dataset, sample: bool, skilful_lead: int) -> str:
    """Return the headline region's outlook from ``forecast.nc``, with a star on the leads beyond its `skilful_lead`.

    RONI and Niño 3.4 stand side by side if either is the headline. `sample` says that the data are the sample's.
    """
    outlook = forecast.sel(model=OUTLOOK).isel(init=0)
    regions = [config.headline]
    if config.headline in (RONI, NINO34):
        regions += [name for name in (RONI, NINO34) if name in config.regions and name != config.headline]
    data = f"{'the sample, which ends in' if sample else 'data to'} {month_text(int(to_months(outlook.init)))}"
    title = f"{listed([region_name(name) for name in regions])} outlook from {data} (anomalies in °C)"
    seasons = [title, *_aligned(_seasons(outlook, regions, skilful_lead))]
    if skilful_lead < _LEADS[-1]:
        seasons.append(STAR_NOTE)
    strength = tables.strength_table(outlook.sel(region=config.headline), skilful_lead)
    why = []
    if len(regions) > 1:
        strength.head[0] += f" by {region_name(config.headline)}"
        why = textwrap.wrap(sentences.WHY_TWO_INDICES, _COLUMNS)
    classes = _aligned([strength.head, *strength.rows]) if strength.rows else []
    parts = seasons, classes, why
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def summary(config: Config, results: Mapping[str, xr.Dataset], notices: Iterable[Notice]) -> str:
    """Return the warnings, the headline region's outlook in sentences and tables, and a line on routine notices."""
    forecast = results["forecast"]
    told = Notices.of(notices)
    skilful_lead = int(results["skill"].skilful_lead.sel(region=config.headline))
    sample = json.loads(forecast.attrs["fields"])["sst"]["provider"] == "the sample"
    paragraphs = [
        *(f"WARNING: {notice}\n{'=' * _COLUMNS}" for notice in told.urgent),
        "\n".join(f"WARNING: {notice}" for notice in told.warnings),
        *(textwrap.fill(text, _COLUMNS) for text in opening(results, config.headline).values()),
        outlook_table(config, forecast, sample, skilful_lead),
        f"The base period is {base_words(results['observed'])}.",
        told.routine_line and f"Note: {told.routine_line}",
    ]
    return "\n\n".join(filter(None, paragraphs)) + "\n"
