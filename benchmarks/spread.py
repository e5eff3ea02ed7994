"""What the outlook's range gains by depending on the forecast anomaly, and not on the start month alone.

    python benchmarks/spread.py RUN

RUN is the folder of a finished run. The score is the quantile loss of the 5% and 95% quantiles, which judges the two
ends of the range, at leads 3, 6, 9, 12 and 18. The peer is the same outlook with the anomaly's coefficients set to
zero. The last line ends with the peer's mean loss divided by ours.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from pipeline.cli.skill import LEADS
from pipeline.config import layout
from pipeline.config.settings import Config
from pipeline.forecast.outlook import add_outlook, verifying
from pipeline.forecast.skill import paired
from pipeline.io.netcdf import read_netcdf
from pipeline.months import to_months
from pipeline.pretrain.error_shape import SEASONAL
from pipeline.pretrain.weights import ERROR_SHAPE, Weights

LEVELS = np.array([0.05, 0.95])


def by_season_alone(shape: xr.Dataset | None) -> xr.Dataset | None:
    """Return the shape of a region's errors without its dependence on the forecast anomaly."""
    if shape is None:
        return None
    seasonal = shape.copy(deep=True)
    seasonal["variance"][:, SEASONAL:] = 0
    return seasonal


def losses(run: Path, config: Config, shapes: dict[str, xr.Dataset | None], init: xr.DataArray) -> NDArray:
    """Return the (region, init, lead) quantile loss, in °C, of an outlook whose errors have these shapes."""
    index = read_netcdf(run / layout.INDICES)["index"]
    models = read_netcdf(run / layout.MODEL_FORECASTS)["forecast"]
    quantiles = add_outlook(config, models, index, shapes)["quantiles"].sel(init=init, quantile=LEVELS)
    errors = (verifying(index, init)[..., None] - quantiles).sel(lead=LEADS).values
    return (errors * (LEVELS - (errors < 0))).mean(axis=-1)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("run", type=Path)
    run = parser.parse_args().run
    if not (run / layout.HINDCAST).is_file():
        parser.error(f"{run} holds no {layout.HINDCAST}; name the folder of a finished run")
    hindcast = read_netcdf(run / layout.HINDCAST)
    config = Config.model_validate(json.loads(hindcast.attrs["config"]))
    weights = Weights(config)
    shapes = {region: weights.get(ERROR_SHAPE, region) for region in config.regions}
    ours = losses(run, config, shapes, hindcast.init)
    theirs = losses(run, config, {region: by_season_alone(each) for region, each in shapes.items()}, hindcast.init)
    print("| Region | Change in the loss (90% interval) |\n|---|---|")
    for place, region in enumerate(config.regions):
        scores, bounds = paired(ours[place], theirs[place], to_months(hindcast.init))
        with_state, without = scores[:, -1]
        low, high = bounds[-1] / without
        print(f"| {region} | {with_state / without - 1:+.1%} ({low:+.1%} to {high:+.1%}) |")
    print(f"\nThe mean loss by season alone, divided by ours: {np.nanmean(theirs) / np.nanmean(ours):.2f}")


if __name__ == "__main__":
    main()
