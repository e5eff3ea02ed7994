"""``forecast.csv``: the newest forecast as a table."""

import csv
import io

import numpy as np
import xarray as xr

from pipeline.config.settings import OUTLOOK
from pipeline.months import month_text, season_name, to_months
from pipeline.text import text_cell


def _odds(newest: xr.Dataset) -> tuple[list[str], np.ndarray]:
    """Return the headings of the outlook's quantiles and chances, and their (region, lead, column) values."""
    names = [f"q{round(100 * level):02d}" for level in newest["quantile"].values]
    names += list(newest.phase.values)
    # A phase and a class are both named "neutral", and two columns must not share a name.
    names += [f"strength_{name}" if name in names else name for name in newest.strength.values]
    columns = [newest[name].values for name in ("quantiles", "probability", "strength_probability")]
    return names, np.concatenate(columns, axis=-1)


def forecast_csv(forecast: xr.Dataset) -> str:
    """Return one row for each model, region and lead. Only the outlook's rows have quantiles and chances."""
    newest = forecast.isel(init=0)
    init = int(to_months(newest.init))
    names, odds = _odds(newest)
    models = list(map(str, newest.model.values))
    regions = list(map(str, newest.region.values))
    leads = newest.lead.values.tolist()
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["model", "region", "init", "lead", "season", "forecast", *names])
    for (m, r, k), value in np.ndenumerate(newest.forecast.values):
        if np.isfinite(value):
            labels = [text_cell(models[m]), text_cell(regions[r]), month_text(init), leads[k]]
            rest = [f"{each:.4f}" if models[m] == OUTLOOK else "" for each in odds[r, k]]
            table.writerow([*labels, season_name(init + leads[k]), f"{value:.4f}", *rest])
    return text.getvalue()
