"""What each model and each field adds to the Niño 3.4 outlook, and what a late field costs.

    python benchmarks/skill.py [CONFIG]

CONFIG names local files, and is the sample by default. Each row is the RMSE, in °C, of a past-only hindcast of the
same starts. The weights are held fixed, or a model is taken out of the combination. A field is taken away, or given a
latency, and all models are fitted again. A second table says how far the weights move. The peer is persistence, and
the last line ends with its RMSE divided by ours.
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
from pipeline.config.settings import OUTLOOK, Config
from pipeline.forecast.outlook import add_outlook, verifying
from pipeline.io.netcdf import read_netcdf

LEADS = [3, 6, 9, 12, 18]


def hindcast(values: dict[str, Any]) -> xr.Dataset:
    """Bring the hindcast of a config up to date, and return it."""
    Path("config.yaml").write_text(json.dumps(values, default=str), encoding="utf-8")
    words = ["--snakefile", str(WORKFLOW / "Snakefile"), "--configfile", "config.yaml", "--cores", "all"]
    subprocess.run([sys.executable, "-m", "snakemake", "outlook", *words], check=True, capture_output=True)
    return read_netcdf(layout.HINDCAST)


def show(label: str, forecast: xr.DataArray) -> float:
    """Print a row of the table, and return its mean."""
    observed = verifying(read_netcdf(layout.INDICES)["index"], forecast.init)
    error = forecast.transpose("region", "init", "lead") - observed
    rmse = np.sqrt((error.sel(lead=LEADS) ** 2).mean(["region", "init"]).values)
    print(f"| {label} |" + "".join(f" {each:.3f} |" for each in (*rmse, rmse.mean())), flush=True)
    return float(rmse.mean())


def with_fixed_weights(config: Config, models: xr.DataArray) -> xr.DataArray:
    """Return the mean of (model, region, init, lead) forecasts by the config's weights, which never learn."""
    prior = xr.DataArray([config.models[name].weight for name in models.model.values], dims="model")
    return models.weighted(prior).mean("model")


def show_weights(weight: xr.DataArray) -> None:
    """Print how far each model's weight moves, over all starts and leads."""
    print("\n| Weight | 5% | Median | 95% |\n|---|---|---|---|")
    rows = {f"`{name}`": weight.sel(model=name) for name in weight.model.values} | {"Sum": weight.sum("model")}
    for label, values in rows.items():
        print(f"| {label} |" + "".join(f" {each:.2f} |" for each in np.quantile(values, [0.05, 0.5, 0.95])))


def compare_combinations(config: Config, init: xr.DataArray) -> None:
    """Print the rows of other ways to combine the models of the last run."""
    models = read_netcdf(layout.MODEL_FORECASTS)["forecast"]
    index = read_netcdf(layout.INDICES)["index"]
    show("outlook with fixed weights", with_fixed_weights(config, models).sel(init=init))
    for name in models.model.values:
        if not config.models[name].is_baseline:
            fewer = add_outlook(config, models.drop_sel(model=name), index)["forecast"]
            show(f"outlook without `{name}`", fewer.sel(model=OUTLOOK, init=init))


def compare_fields(config: Config, values: dict[str, Any]) -> None:
    """Print the rows of runs in which a field other than SST is missing or late."""
    for field in config.sources:
        if field == "sst":
            continue
        changes: dict[str, Any] = {f"without the field `{field}`": None}
        changes |= {f"with `{field}` late by {lag}": {"latency": lag} for lag in (1, 2)}
        for label, change in changes.items():
            changed = merged(values, {"data": {field: change}})
            show(f"outlook {label}", hindcast(changed)["forecast"].sel(model=OUTLOOK))


def compare(values: dict[str, Any]) -> None:
    """Print the tables for a config."""
    config = load_config(values)
    result = hindcast(values)
    first, last = np.datetime_as_string(result.init.values[[0, -1]], "M")
    print(f"Starts {first} to {last}, as far as they can be verified\n")
    print("| RMSE, °C |" + "".join(f" Lead {lead} |" for lead in LEADS) + " Mean |")
    print("|---" * (len(LEADS) + 2) + "|")
    scores = {name: show(f"`{name}`", result["forecast"].sel(model=name)) for name in result.model.values[::-1]}
    compare_combinations(config, result.init)
    compare_fields(config, values)
    show_weights(result["weight"].drop_sel(model=OUTLOOK))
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
