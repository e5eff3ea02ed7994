"""What a rule gives its job: settings, input files and output files."""

import json
import logging
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import xarray as xr

from pipeline.config.declared import declared_config
from pipeline.config.fingerprint import folder_name
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.months import to_months
from pipeline.notices import Notice, notice_attrs, notice_of, stored_notices
from pipeline.preprocess.folds import Calendar


def _paths(named: dict[str, str | list[str]]) -> dict[str, Any]:
    return {name: Path(each) if isinstance(each, str) else list(map(Path, each)) for name, each in named.items()}


class _Listener(logging.Handler):
    """Gathers the package's warnings, from the moment that it is made."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.notices: list[Notice] = []
        logging.getLogger("pipeline").addHandler(self)

    def emit(self, record: logging.LogRecord) -> None:
        self.notices.append(notice_of(record))


class Job:
    """One job, from the JSON that `pipeline.steps.launch.order_of` makes.

    Attributes
    ----------
    config
        The settings among the rule's params. It lacks all others.
    input, output
        A path, or a list of paths, for each name in the rule.
    params, wildcards, threads, log
        As in the rule.
    notices
        Those of the inputs that it has read, and those that its own code has given. `save` stores them.
    """

    def __init__(self, order: str) -> None:
        given = json.loads(order)
        self.input = _paths(given["input"])
        self.output = _paths(given["output"])
        self.log = Path(given["log"])
        self.params = given["params"]
        self.wildcards = given["wildcards"]
        self.config = declared_config(self.params)
        self.threads = min(given["threads"], os.cpu_count() or 1)
        self._loaded: dict[Path, xr.Dataset] = {}
        self.notices = _Listener().notices

    def load(self, file: str | Path) -> xr.Dataset:
        """Read an input, once. `file` is its name in the rule, or its path."""
        path = self.input[file] if isinstance(file, str) else file
        if path not in self._loaded:
            self._loaded[path] = read_netcdf(path)
            self.notices += stored_notices(self._loaded[path].attrs)
        return self._loaded[path]

    def save(self, file: str | Path, dataset: xr.Dataset, title: str) -> None:
        """Write an output. `file` is its name in the rule, or its path."""
        path = self.output[file] if isinstance(file, str) else file
        write_netcdf(dataset.assign_attrs(notice_attrs(self.notices)), path, title)

    def staged(self, stage: str, name: str) -> Path:
        """Return one of a stage's files among the inputs or outputs, such as that of ``eeofs`` for ``sst_eeof``."""
        return {path.stem: path for path in (self.input | self.output)[stage]}[folder_name(name)]

    def read(self, stage: str, name: str) -> xr.Dataset:
        """Read one of a stage's files. This method serves as a `pipeline.features.columns.Reader`."""
        return self.load(self.staged(stage, name))

    @cached_property
    def calendar(self) -> Calendar:
        """The run's calendar, from the months of the regions' anomalies."""
        return Calendar(self.config, to_months(self.read("regions", "running").time))
