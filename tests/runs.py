"""Running the workflow as users do."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

from pipeline.config.load import WORKFLOW
from pipeline.io.netcdf import read_netcdf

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
