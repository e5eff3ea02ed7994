"""The newest chances of a series, as CSV."""

import csv
import io

import numpy as np
import xarray as xr

from pipeline.briefing.impacts.hindcast import Status
from pipeline.briefing.impacts.terciles import TERCILES
from pipeline.months import month_text, season_name, to_months

_HEAD = [
    *("init", "lead", "season"),
    *TERCILES,
    *(f"reference_{third}" for third in TERCILES),
    *("lower", "upper", "rpss", "scored", "skilful", "status"),
]


def _cell(value: float, form: str) -> str:
    return f"{value:{form}}" if np.isfinite(value) else ""


def impact_csv(dataset: xr.Dataset) -> str:
    """Return a row for each lead of a series' ``impacts/NAME.nc``. The columns have the names of its variables."""
    start = int(to_months(dataset.init)[-1])
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(_HEAD)
    for lead in dataset.lead.values.tolist():
        row = dataset.sel(lead=lead).isel(season=(start + lead) % 12)
        cells = [month_text(start), lead, season_name(start + lead)]
        cells += [_cell(chance, ".3f") for chance in (*row.probability.values, *row.reference.values)]
        cells += [_cell(row[edge].item(), ".6g") for edge in ("lower", "upper")]
        cells += [_cell(row.rpss.item(), ".3f"), row.scored.item(), int(row.skilful)]
        writer.writerow([*cells, Status(row.status.item()).name.lower()])
    return text.getvalue()
