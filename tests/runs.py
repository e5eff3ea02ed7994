"""Running the workflow as users do, or its steps in this process."""

import importlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import chdir, suppress
from functools import lru_cache
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import xarray as xr
from snakemake.api import ResourceSettings, SnakemakeApi
from synthetic import small_config, with_regions
from threadpoolctl import threadpool_limits

from pipeline.config import layout
from pipeline.config.load import WORKFLOW, load_config, merged
from pipeline.config.settings import Config
from pipeline.forecast.plan import Plan
from pipeline.io.netcdf import read_netcdf, write_netcdf
from pipeline.steps.job import Job
from pipeline.steps.launch import order_of

BIN = Path(sys.executable).parent
STEPS = ("anomalies", "smooth", "eeofs", "slow_features", "predictors", "plan", "fit", "predict", "outlook")


def configure(directory, values):
    directory.mkdir(exist_ok=True)
    (directory / "config.yaml").write_text(json.dumps(values))
    return directory


def call(*words, **options):
    """Return the finished process, with all that it printed as `stdout`."""
    words = [str(BIN / words[0]), *map(str, words[1:])]
    return subprocess.run(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, check=False, **options)


def without_server(folder):
    """Return an environment in which jobs run in their own scripts, as on macOS: no socket's path may be so long."""
    (deep := folder / ("x" * 120)).mkdir()
    return os.environ | {"TMPDIR": str(deep)}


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
    return set(re.findall(r"(?m)^(?:local)?rule (\w+):", log))


def result(directory, name):
    return read_netcdf(directory / "results" / f"{name}.nc")


def times(directory, pattern):
    return {path: path.stat().st_mtime_ns for path in directory.glob(pattern) if path.is_file()}


@lru_cache(4)
def _workflow(settings):
    """Let Snakemake read the rules, for a config whose files need not exist."""
    with (
        patch("pipeline.wiring.checks.checked", lambda values: Config.model_validate_json(settings)),
        patch("pipeline.wiring.warm.warm_up"),
        SnakemakeApi() as api,
    ):
        return api.workflow(ResourceSettings(cores=1), snakefile=WORKFLOW / "Snakefile")._workflow


def read_rules_again():
    """Forget what the Snakefile found on disk and on the clock, as a new run does."""
    _workflow.cache_clear()


def job_of(config, rule, **wildcards):
    """Return a job as its rule declares it, so that a step that reads more than that fails here too."""
    rule = _workflow(config.model_dump_json()).get_rule(rule)
    inputs, outputs = rule.expand_input(wildcards)[0], rule.expand_output(wildcards)[0]
    params = rule.expand_params(wildcards, inputs, outputs, SimpleNamespace(resources=SimpleNamespace(_cores=1)))[0]
    given = {"input": inputs, "output": outputs, "params": params, "wildcards": wildcards}
    return Job(order_of(SimpleNamespace(**given, threads=1, log=rule.expand_log(wildcards))))


def run_steps(config, *rules, **wildcards):
    """Run the jobs of some rules in this process. `fit` runs for every model but the baselines, as in a run."""
    if {"plan", "fit"} & set(rules) and not layout.CACHE_OPENED.exists():
        layout.CACHE_OPENED.touch()
    for rule in rules:
        names = _workflow(config.model_dump_json()).globals
        models = [model for model in names["MODELS"] if model not in names["BASELINES"]]
        for each in [{"model": model} for model in models] if rule == "fit" and not wildcards else [wildcards]:
            job = job_of(config, rule, **each)
            if mark := job.input.get("mark"):
                mark.parent.mkdir(parents=True, exist_ok=True)
            # As in a job, whose last digits would otherwise follow the number of cores.
            with threadpool_limits(1):
                importlib.import_module(f"pipeline.steps.{job.params['step']['name']}").run(job)


def read_plan():
    return Plan.read(layout.PLAN)


def stage(fields, last="outlook", **values):
    """Write clean fields into the working directory, run the steps up to `last`, and return the config."""
    data = {field: {"path": "invented.nc"} if field in fields else None for field in ("sst", "slp", "wind", "heat")}
    config = small_config(**merged({"data": data}, values))
    for name, field in with_regions(fields, config).items():
        write_netcdf(field, layout.clean(name), "An invented field")
    run_steps(config, *STEPS[: STEPS.index(last) + 1])
    return config


def assert_equals_a_cold_run(directory, empty):
    """Compute everything afresh from a run's clean fields, in a folder without stored fits."""
    shutil.copytree(directory / "work/fields", empty / "work/fields")
    with chdir(empty):
        run_steps(load_config(json.loads((directory / "config.yaml").read_text()), folders=[directory]), *STEPS[:-1])
    stored, cold = (read_netcdf(each / layout.MODEL_FORECASTS) for each in (directory, empty))
    xr.testing.assert_allclose(stored, cold, rtol=0, atol=1e-9)


def kill_when(directory, pattern, delay=0, words=None, **options):
    """Start a run, and kill all its processes a moment after a file appears or changes."""
    before = times(directory, pattern)
    words = words or [BIN / "ninocast", "run", "--directory", directory]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(words, start_new_session=True, **quiet, **options) as run:
        while run.poll() is None:
            with suppress(FileNotFoundError):
                if times(directory, pattern).items() - before.items():
                    time.sleep(delay)
                    os.killpg(run.pid, signal.SIGKILL)
                    break
            time.sleep(0.01)
    assert run.returncode == -signal.SIGKILL, f"the run ended before it wrote {pattern}"
