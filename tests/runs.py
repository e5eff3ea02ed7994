"""Running the workflow as users do."""

import json
import os
import re
import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import xarray as xr

from pipeline.config import layout
from pipeline.config.load import WORKFLOW
from pipeline.config.settings import Config
from pipeline.forecast.hindcast import hindcast
from pipeline.forecast.plan import make_plan
from pipeline.forecast.record import Record
from pipeline.io.netcdf import read_netcdf
from pipeline.steps.reading import read_fields

BIN = Path(sys.executable).parent


def configure(directory, values):
    directory.mkdir(exist_ok=True)
    (directory / "config.yaml").write_text(json.dumps(values))
    return directory


def call(*words, **options):
    """Return the finished process, with all that it printed as `stdout`."""
    words = [str(BIN / words[0]), *map(str, words[1:])]
    return subprocess.run(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False, **options)


def snakemake(directory, *targets, cores=8, check=True):
    words = ["--cores", cores, "--configfile", directory / "config.yaml", "--directory", directory]
    done = call("snakemake", *targets, *words, cwd=WORKFLOW, env=os.environ | {"NO_COLOR": "1"})
    assert not check or done.returncode == 0, done.stdout
    return done


def ninocast_run(directory):
    done = call("ninocast", "run", "--directory", directory, "--cores", 2)
    assert done.returncode == 0, done.stdout
    return done


def rules_run(log):
    return set(re.findall(r"(?m)^(?:local)?(?:rule|checkpoint) (\w+):", log))


def result(directory, name):
    return read_netcdf(directory / "results" / f"{name}.nc")


def times(directory, pattern):
    return {path: path.stat().st_mtime_ns for path in directory.glob(pattern) if path.is_file()}


def assert_equals_a_cold_run(directory, empty):
    """Fit every model afresh on a run's clean fields, in a folder without stored fits."""
    with chdir(directory):
        config = Config.model_validate_json(layout.CONFIG.read_bytes())
        record, stored = Record(config, read_fields(config)[0]), read_netcdf(layout.MODEL_FORECASTS)
    with chdir(empty):
        xr.testing.assert_allclose(stored.forecast, hindcast(record, make_plan(record, {})).forecast, rtol=0, atol=1e-9)
