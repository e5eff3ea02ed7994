"""What a forecast was made from."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from pydantic import BaseModel

from pipeline import __version__
from pipeline.config.fingerprint import fingerprint
from pipeline.config.pretrained import simulations_of
from pipeline.config.settings import FORECAST_KEYS, Config
from pipeline.files import write_text
from pipeline.forecast.plan import Plan
from pipeline.months import month_text, to_months


class Provenance(BaseModel):
    """What later steps need to know of the clean fields, so that they need not read them."""

    fields: dict[str, dict[str, str]]
    """Each field's provider, files, editions, first and last month, and checksum."""
    checksums: dict[str, dict[str, str]]
    """The SHA-256 of every input file, by field."""
    editions: dict[str, dict[str, str]] = {}
    """The edition of every input file, by field."""
    widest_gap: float
    """The most degrees of longitude between two neighbouring cells of SST."""

    def write(self, path: Path) -> None:
        """Store it as JSON."""
        write_text(path, self.model_dump_json())

    @classmethod
    def read(cls, path: Path) -> Self:
        """Load what `write` stored."""
        return cls.model_validate_json(path.read_bytes())

    def attrs(self, config: Config, plan: Plan, start: int) -> dict[str, str]:
        """Return the global attributes of the results, whose newest month is `start`. All but the version are JSON."""
        newest = {name: fits[-1] for name, fits in plan.fits.items() if start in fits[-1].starts}
        values: dict[str, Any] = {
            "fields": self.fields,
            "config": config.part(*FORECAST_KEYS),
            "pretrained": plan.pretrained,
            "inputs": {name: fit.predictors for name, fit in newest.items()},
            "simulations": simulations_of(config) if plan.pretrained else None,
        }
        texts = {name: json.dumps(value, ensure_ascii=False) for name, value in values.items()}
        return texts | {"version": __version__}


def describe_fields(fields: Mapping[str, xr.Dataset]) -> Provenance:
    """Return the provenance of the clean fields. Nothing reads a field beyond the last month of SST."""
    start = int(to_months(fields["sst"].time)[-1])
    checksums = {name: json.loads(each.attrs["checksums"]) for name, each in fields.items()}
    editions = {name: json.loads(each.attrs.get("editions", "{}")) for name, each in fields.items()}
    described = {
        name: {
            "provider": field.attrs["provider"],
            "files": field.attrs["files"],
            "editions": ", ".join(dict.fromkeys(editions[name].values())),
            "first": month_text(int(to_months(field.time)[0])),
            "last": month_text(min(int(to_months(field.time)[-1]), start)),
            "checksum": fingerprint(list(checksums[name].values())),
        }
        for name, field in fields.items()
    }
    lon = fields["sst"].lon.values
    gaps = np.diff(lon, append=lon[0] + 360)
    return Provenance(
        fields=described,
        checksums=checksums,
        editions=editions,
        widest_gap=float(gaps.max()),
    )
