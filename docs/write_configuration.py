"""Write ``configuration.md`` from the config's models: ``make docs``."""

import json
from pathlib import Path
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from pipeline.config.base import Box
from pipeline.config.data import Data, FieldSource
from pipeline.config.download import Download
from pipeline.config.impacts import Impact
from pipeline.config.models import Hindcast, Model, Outlook, Residual
from pipeline.config.outside import Outside
from pipeline.config.predictors import EeofPredictor, EofPredictor, IndexPredictor, Region, SlowPredictor
from pipeline.config.settings import Config, Grid, Papers
from pipeline.config.simulations import Simulations

PAGE = Path(__file__).with_name("configuration.md")
_INTRODUCTION = """\
<!-- Written by `make docs` from pipeline/config. -->
# Configuration

A config is a YAML file that overrides the defaults key by key, so it holds only what you change. The defaults are
[config.yaml](../config/config.yaml) and [models.yaml](../config/models.yaml). A list is replaced whole, and so is an
entry that names another `learner` or `kind`. An unknown key is an error that suggests the right one.

Months may be typed as `2014-12`, `2014/12`, `201412`, `Dec 2014` or a date. A relative data path is looked for in the
working directory, then beside the config, then where the command was typed. `ninocast run` reads a file in any
encoding and with tabs; `snakemake --configfile` needs UTF-8 and spaces. In a learner's `options`, text that spells a
number, such as `1e-3`, is read as that number.

[Your own region, predictor or model](howto/extend.md) has examples.
"""
_SECTIONS: dict[str, Any] = {
    "Top level": Config,
    "`data`": Data,
    "`data.FIELD`": FieldSource,
    "`hindcast`": Hindcast,
    "`outlook`": Outlook,
    "`regions.NAME`, and any `box` (which has no `relative`, `minus` or `threshold`)": Region,
    "`predictors.NAME` of kind `index`": IndexPredictor,
    "`predictors.NAME` of kind `eof` or `eeof`": EofPredictor,
    "`predictors.NAME` of kind `slow`": SlowPredictor,
    "`models.NAME`": Model,
    "`models.NAME.residual`": Residual,
    "`outside.NAME`": Outside,
    "`impacts.NAME`": Impact,
    "`simulations`": Simulations,
    "`download`": Download,
    "`grid`": Grid,
} | {f"`papers.{name}`": type(field.default) for name, field in Papers.model_fields.items()}


def _default(field: FieldInfo) -> str:
    value = field.default
    if field.is_required() or (isinstance(value, BaseModel) and not isinstance(value, Box | FieldSource)):
        return ""
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_none=True)
    return f"`{json.dumps(value)}`".replace('"', "").replace(".0,", ",").replace(".0}", "}").replace("[[0, 0]]", "[0]")


def _table(section: type[BaseModel]) -> str:
    rows = [
        f"| `{name}` | {_default(field)} | {' '.join(str(field.description).split())} |\n"
        for name, field in section.model_fields.items()
        if name != "kind"
    ]
    if section is EofPredictor:
        stacked = EeofPredictor.model_fields["lags"]
        rows.append(f"| `lags` of an `eeof` | {_default(stacked)} | {stacked.description} |\n")
    return "| Key | Default | Meaning |\n|---|---|---|\n" + "".join(rows)


def page() -> str:
    """Return the whole page."""
    return _INTRODUCTION + "".join(f"\n## {title}\n\n{_table(section)}" for title, section in _SECTIONS.items())


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
