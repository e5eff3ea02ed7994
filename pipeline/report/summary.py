"""The newest forecast as text: a table for the terminal, and CSV."""

import csv
import io
import json
import textwrap
from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from pipeline.config.settings import OUTLOOK, Config
from pipeline.months import month_text, season_name, to_months
from pipeline.notices import Notice
from pipeline.report import sentences, tables
from pipeline.report.opening import Notices, opening
from pipeline.report.words import NINO34, RONI, chance, phase_names, region_name
from pipeline.text import listed

_LEADS = (1, 2, 3, 4, 5, 6, 9, 12, 15, 18)
_COLUMNS = 79


def _aligned(rows: list[list[str]]) -> list[str]:
    """Lay out rows of cells, with the first column flush left and the others flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return ["  ".join([name.ljust(first), *map(str.rjust, cells, widths)]) for name, *cells in rows]


def _anomaly(value: float) -> str:
    return f"{value:+z.2f}" if np.isfinite(value) else "-"


def _seasons(outlook: xr.Dataset, regions: list[str]) -> list[list[str]]:
    """Return a row for each season: the first region's outlook in full, and then any other's mean."""
    init, (first, *others) = int(to_months(outlook.init)), regions
    name, *other_names = map(region_name, regions)
    rows = [["Season", "Lead", name, "10-90% range", *phase_names(first), *other_names]]
    for lead in _LEADS:
        row = outlook.sel(region=first, lead=lead)
        bounds = " to ".join(map(_anomaly, row["quantiles"].sel(quantile=[0.1, 0.9]).values))
        beside = [_anomaly(float(outlook.forecast.sel(region=other, lead=lead))) for other in others]
        chances = map(chance, row.probability.values)
        rows.append([season_name(init + lead), str(lead), _anomaly(float(row.forecast)), bounds, *chances, *beside])
    return rows


def outlook_table(config: Config, forecast: xr.Dataset, sample: bool) -> str:
    """Return the headline region's outlook from ``forecast.nc``.

    RONI and Niño 3.4 stand side by side if either is the headline. `sample` says that the data are the sample's.
    """
    outlook, regions = forecast.sel(model=OUTLOOK).isel(init=0), [config.headline]
    if config.headline in (RONI, NINO34):
        regions += [name for name in (RONI, NINO34) if name in config.regions and name != config.headline]
    data = f"{'the sample, which ends in' if sample else 'data to'} {month_text(int(to_months(outlook.init)))}"
    title = f"{listed([region_name(name) for name in regions])} outlook from {data} (anomalies in °C)"
    strength = tables.strength_table(outlook.sel(region=config.headline))
    strength.head[0] += f" by {region_name(config.headline)}" * (len(regions) > 1)
    why = textwrap.wrap(sentences.WHY_TWO_INDICES, _COLUMNS) if len(regions) > 1 else []
    parts = [title, *_aligned(_seasons(outlook, regions))], _aligned([strength.head, *strength.rows]), why
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def summary(config: Config, results: Mapping[str, xr.Dataset], notices: Iterable[Notice]) -> str:
    """Return the warnings, the headline region's outlook in sentences and tables, and a line on routine notices."""
    forecast, told = results["forecast"], Notices.of(notices)
    sample = json.loads(forecast.attrs["fields"])["sst"]["provider"] == "the sample"
    paragraphs = [
        *(f"WARNING: {notice}\n{'=' * _COLUMNS}" for notice in told.urgent),
        "\n".join(f"WARNING: {notice}" for notice in told.warnings),
        *(textwrap.fill(text, _COLUMNS) for text in opening(results, config.headline).values()),
        outlook_table(config, forecast, sample),
        told.routine_line and f"Note: {told.routine_line}",
    ]
    return "\n\n".join(filter(None, paragraphs)) + "\n"


def text_cell(text: str) -> str:
    """Keep a spreadsheet from running a user's text as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def forecast_csv(forecast: xr.Dataset) -> str:
    """Return one row for each model, region and lead. Only the outlook's rows have quantiles and chances."""
    init, newest = int(to_months(forecast.init)[0]), forecast.isel(init=0)
    columns = [newest[name].values for name in ("quantiles", "probability", "strength_probability")]
    extra = np.concatenate(columns, axis=-1)
    names = [f"q{round(100 * level):02d}" for level in newest["quantile"].values] + list(newest.phase.values)
    # A phase and a class are both named "neutral", and two columns must not share a name.
    names += [f"strength_{name}" if name in names else name for name in newest.strength.values]
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["model", "region", "init", "lead", "season", "forecast", *names])
    for (m, r, k), value in np.ndenumerate(newest.forecast.values):
        model, region, lead = str(newest.model.values[m]), str(newest.region.values[r]), int(newest.lead.values[k])
        if np.isfinite(value):
            rest = [f"{each:.4f}" if model == OUTLOOK else "" for each in extra[r, k]]
            labels = [text_cell(model), text_cell(region), month_text(init), lead, season_name(init + lead)]
            table.writerow([*labels, f"{value:.4f}", *rest])
    return text.getvalue()
