"""What each model and each field adds to the Niño 3.4 outlook, and what a late field costs.

    python benchmarks/skill.py [CONFIG]

CONFIG names local files, and is the sample by default. Each row is the RMSE, in °C, of a past-only hindcast of the
same starts. A model is taken out of the combination. A field is taken away, or given a latency, and all models are
fitted again. The peer is persistence, and the last line ends with its RMSE divided by ours.
"""

import argparse
import contextlib
import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pipeline.config import layout
from pipeline.config.load import CONFIGS, WORKFLOW, load_config, merged, read_yaml
from pipeline.config.settings import OUTLOOK
from pipeline.forecast.outlook import add_outlook, verifying
from pipeline.io.netcdf import read_netcdf

LEADS = [3, 6, 9, 12, 18]


def hindcast(values: dict[str, Any]) -> xr.DataArray:
    """Bring the hindcast of a config up to date, and return its (model, region, init, lead) forecasts."""
    Path("config.yaml").write_text(json.dumps(values, default=str), encoding="utf-8")
    words = ["--snakefile", str(WORKFLOW / "Snakefile"), "--configfile", "config.yaml", "--cores", "all"]
    subprocess.run([sys.executable, "-m", "snakemake", "outlook", *words], check=True, capture_output=True)
    return read_netcdf(layout.HINDCAST)["forecast"]


def show(label: str, forecast: xr.DataArray) -> float:
    """Print a row of the table, and return its mean."""
    error = forecast.transpose("region", "init", "lead") - verifying(
        read_netcdf(layout.INDICES)["index"], forecast.init
    )
    rmse = np.sqrt((error.sel(lead=LEADS) ** 2).mean(["region", "init"]).values)
    print(f"| {label} |" + "".join(f" {each:.3f} |" for each in (*rmse, rmse.mean())), flush=True)
    return float(rmse.mean())


def compare(values: dict[str, Any]) -> None:
    """Print the table for a config."""
    config = load_config(values)
    result, models = hindcast(values), read_netcdf(layout.MODEL_FORECASTS)["forecast"]
    index = read_netcdf(layout.INDICES)["index"]
    first, last = np.datetime_as_string(result.init.values[[0, -1]], "M")
    print(f"Starts {first} to {last}, as far as they can be verified\n")
    print("| RMSE, °C |" + "".join(f" Lead {lead} |" for lead in LEADS) + " Mean |\n" + "|---" * (len(LEADS) + 2) + "|")
    scores = {name: show(f"`{name}`", result.sel(model=name)) for name in result.model.values[::-1]}
    for name in (name for name in models.model.values if name not in ("persistence", "climatology")):
        fewer = add_outlook(config, models.drop_sel(model=name), index)["forecast"]
        show(f"outlook without `{name}`", fewer.sel(model=OUTLOOK, init=result.init))
    for field in (field for field in config.sources if field != "sst"):
        changes = {f"without the field `{field}`": None}
        changes |= {f"with `{field}` late by {lag}": {"latency": lag} for lag in (1, 2)}  # type: ignore[misc]
        for label, change in changes.items():
            changed = merged(values, {"data": {field: change}})
            show(f"outlook {label}", hindcast(changed).sel(model=OUTLOOK))
    print(f"\nThe mean RMSE of persistence divided by ours: {scores['persistence'] / scores[OUTLOOK]:.2f}")


def main() -> None:
    """Read the config's files, and compare."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("config", nargs="?", type=Path, default=CONFIGS / "sample.yaml")
    file = parser.parse_args().config
    values = read_yaml(file)
    config = load_config(values, str(file), [Path.cwd(), file.parent])
    if remote := [field for field, source in config.sources.items() if not source.is_local]:
        parser.error(f"give {', '.join(remote)} a path, such as into downloads/, or make it null")
    only_nino34 = {
        "regions": {name: None for name in config.regions if name != "nino34"},
        "outlook": {"headline": None},
    }
    values = merged(values | config.part("data", "weights"), only_nino34)
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        compare(values)


if __name__ == "__main__":
    main()
