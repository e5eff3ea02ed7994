"""Evolved formulas as a few lines of Python that a reader can copy and run."""

import math
import re
from typing import Any

import xarray as xr

from pipeline.months import season_name, to_months
from pipeline.report.words import SHOWN_LEADS, signed

# The functions that a copied formula takes from SymPy. Its ``definitions`` spell out any other.
_SYMPY = {"Abs", "Max", "Min", "cos", "exp", "sin", "tanh"}
# A name that is no identifier stands in quotes.
_NAME = re.compile(r'"(?:[^"\\]|\\.)*"|\b[^\W\d]\w*')


def _formula(row: xr.Dataset, init: int, forecast: float) -> dict[str, Any]:
    """Describe one model, region and lead of ``formulas.nc``, with that model's `forecast` if the formula misses it."""
    text = str(row.formula.values)
    lead = int(row.lead)
    result = float(row.result)
    names = dict.fromkeys(_NAME.findall(text))
    inputs = zip(map(str, row.symbol.values), row["value"].values, row.meaning.values, strict=True)
    known = {symbol: (symbol, f"{value:.7g}", " ".join(str(meaning).split())) for symbol, value, meaning in inputs}
    return {
        "lead": lead,
        "season": season_name(init + lead),
        "imports": sorted(_SYMPY.intersection(names).difference(known)),
        "key": [known[name] for name in names if name in known],
        "text": text,
        "definitions": str(row.definitions.values),
        "result": signed(result, 3) if math.isfinite(result) else None,
        "forecast": None if abs(result - forecast) < 0.005 else signed(forecast, 3),
    }


def formula_lists(formulas: xr.Dataset, forecast: xr.Dataset) -> list[dict[str, Any]]:
    """Return the ``name``, ``share`` and ``formulas`` of each model that has any for a region's newest `forecast`."""
    region = str(forecast.region.values)
    init = int(to_months(forecast.init))
    if region not in formulas.indexes.get("region", []):
        return []
    models = []
    for name in map(str, formulas.model.values):
        model = formulas.sel(model=name, region=region)
        rows = {lead: model.sel(lead=lead) for lead in SHOWN_LEADS}
        issued = forecast.forecast.sel(model=name).to_series()
        shown = [_formula(row, init, issued[lead]) for lead, row in rows.items() if str(row.formula.values)]
        if shown:
            share = float(model.share)
            models.append({"name": name, "share": share if math.isfinite(share) else None, "formulas": shown})
    return models
