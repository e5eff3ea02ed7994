"""The newest forecast as text: a table for the terminal, and CSV."""

import csv
import io

import numpy as np
import xarray as xr

from pipeline.config.settings import OUTLOOK
from pipeline.months import month_text, season_name, to_months
from pipeline.report.words import chance

_SHOWN_LEADS = (1, 2, 3, 4, 5, 6, 9, 12, 15, 18)


def outlook_table(forecast: xr.Dataset, notices: list[str], sample: bool) -> str:
    """Return the Niño 3.4 outlook of ``forecast.nc``, after any notices."""
    init = int(to_months(forecast.init)[0])
    outlook = forecast.sel(model=OUTLOOK, region="nino34").isel(init=0)
    lines = [f"Note: {notice}" for notice in notices] + [""] * bool(notices)
    lines.append(f"Niño 3.4 outlook from {'the sample, which ends in' if sample else 'data to'} {month_text(init)}")
    lines.append("Season    Lead  Anomaly, °C    10-90% range  La Niña  Neutral  El Niño")
    for lead in _SHOWN_LEADS:
        row = outlook.sel(lead=lead)
        low, high = row["quantiles"].sel(quantile=[0.1, 0.9]).values
        chances = "".join(f"{chance(each):>9}" for each in row.probability.values)
        lines.append(
            f"{season_name(init + lead)}{lead:6}{float(row.forecast):+13.2f}  {low:+6.2f} to {high:+.2f}{chances}"
        )
    return "\n".join(lines) + "\n"


def text_cell(text: str) -> str:
    """Keep a spreadsheet from running a user's text as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def forecast_csv(forecast: xr.Dataset) -> str:
    """Return one row for each model, region and lead. Only the outlook's rows have quantiles and chances."""
    init, newest = int(to_months(forecast.init)[0]), forecast.isel(init=0)
    extra = np.concatenate([newest["quantiles"].values, newest.probability.values], axis=-1)
    names = [f"q{round(100 * level):02d}" for level in newest["quantile"].values] + list(newest.phase.values)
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
