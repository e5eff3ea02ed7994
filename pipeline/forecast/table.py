"""``forecast.csv`` and ``hindcast.csv``: forecasts as a table."""

import csv
import io
import math

import numpy as np
import xarray as xr

from pipeline.config.settings import OUTLOOK
from pipeline.months import month_text, season_name, to_months
from pipeline.text import text_cell


def _odds(forecasts: xr.Dataset) -> tuple[list[str], np.ndarray]:
    """Return the headings of the outlook's quantiles and chances, and their (region, init, lead, column) values."""
    names = [f"q{round(100 * level):02d}" for level in forecasts["quantile"].values]
    names += list(forecasts.phase.values)
    # A phase and a class are both named "neutral", and two columns must not share a name.
    names += [f"strength_{name}" if name in names else name for name in forecasts.strength.values]
    columns = [forecasts[name].values for name in ("quantiles", "probability", "strength_probability")]
    return names, np.concatenate(columns, axis=-1)


def _cells(values: np.ndarray) -> list[str]:
    return ["" if math.isnan(value) else f"{value:.4f}" for value in values.tolist()]


def forecast_csv(forecasts: xr.Dataset) -> str:
    """Return one row for each model, region, start and lead. Only the outlook's rows have quantiles and chances."""
    names, odds = _odds(forecasts)
    models = list(map(str, forecasts.model.values))
    regions = list(map(str, forecasts.region.values))
    starts = to_months(forecasts.init).tolist()
    leads = forecasts.lead.values.tolist()
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow(["model", "region", "init", "lead", "season", "forecast", *names])
    values = forecasts.forecast.values
    for m, r, i, k in np.argwhere(np.isfinite(values)).tolist():
        labels = [text_cell(models[m]), text_cell(regions[r]), month_text(starts[i]), leads[k]]
        rest = _cells(odds[r, i, k]) if models[m] == OUTLOOK else [""] * len(names)
        table.writerow([*labels, season_name(starts[i] + leads[k]), f"{values[m, r, i, k]:.4f}", *rest])
    return text.getvalue()
