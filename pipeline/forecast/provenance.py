"""What a forecast was made from."""

import json
from collections.abc import Mapping
from typing import Any

import xarray as xr

from pipeline import __version__
from pipeline.config.fingerprint import fingerprint
from pipeline.config.settings import FORECAST_KEYS, Config
from pipeline.forecast.plan import Plan
from pipeline.months import month_text, to_months


def provenance(config: Config, fields: Mapping[str, xr.Dataset], plan: Plan) -> dict[str, str]:
    """Return the global attributes of the results, as JSON: ``fields``, ``notices`` and ``config``."""
    described = {field: _describe(dataset) for field, dataset in fields.items()}
    warnings = [dataset.attrs["warning"] for dataset in fields.values() if "warning" in dataset.attrs]
    values = {"fields": described, "notices": warnings + plan.notices, "config": config.part(*FORECAST_KEYS)}
    return {name: json.dumps(value, ensure_ascii=False) for name, value in values.items()} | {"version": __version__}


def _describe(field: xr.Dataset) -> dict[str, Any]:
    months = to_months(field.time)
    return {
        "provider": field.attrs["provider"],
        "files": field.attrs["files"],
        "first": month_text(int(months[0])),
        "last": month_text(int(months[-1])),
        "checksum": fingerprint(list(json.loads(field.attrs["checksums"]).values())),
    }


def input_checksums(fields: Mapping[str, xr.Dataset]) -> str:
    """Return the SHA-256 of every input file by field, as JSON."""
    return json.dumps({field: json.loads(dataset.attrs["checksums"]) for field, dataset in fields.items()})
