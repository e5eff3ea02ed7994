"""What each model and each field adds to the Niño 3.4 outlook, and what a lagging field costs.

    python benchmarks/skill.py [CONFIG]

CONFIG names local files, and is the sample by default. Each row is the RMSE, in °C, of a past-only hindcast of the
same starts. A model is taken out of the combination; a field is taken away and all models are fitted again. For a lag,
every start is forecast again as if the field had ended that many months before it, with the same fits and weights.
The peer is persistence, and the last line ends with its RMSE divided by ours.
"""

import argparse
import contextlib
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from pipeline.config.load import CONFIGS, load_config, merged, read_yaml
from pipeline.config.settings import OUTLOOK
from pipeline.forecast.forecaster import Forecaster
from pipeline.forecast.hindcast import hindcast
from pipeline.forecast.observed import Base, observed_indices
from pipeline.forecast.outlook import add_outlook, verifying
from pipeline.forecast.plan import Plan, make_plan
from pipeline.forecast.record import Record, Series
from pipeline.forecast.stored import fitted
from pipeline.months import month_text, to_dates
from pipeline.steps import clean
from pipeline.steps.job import Job
from pipeline.steps.reading import read_fields

LEADS = [3, 6, 9, 12, 18]


class Late(Record):
    """A record in which one field ends at a given month."""

    def __init__(self, record: Record, field: str, end: int) -> None:
        vars(self).update(vars(record), field=field, end=end)

    field: str
    end: int

    def series(self, name: str, region: str = "nino34") -> Series | None:
        """Blank the field's later months."""
        series = super().series(name, region)
        if series is None or self.field not in self.config.fields_of(name):
            return series
        return series._replace(values=np.where((self.months > self.end)[:, None], np.nan, series.values))


def lagging(record: Record, plan: Plan, result: xr.Dataset, field: str, lag: int) -> xr.DataArray:
    """Return the outlook when a field is always `lag` months behind."""
    forecast, base = result.forecast.copy(), Base(record.config, record.fields["sst"])
    for fit in (fit for fits in plan.fits.values() for fit in fits if fit.starts[-1] >= plan.start):
        if any(field in record.config.fields_of(name) for name in fit.predictors):
            state = fitted(record, fit).state()
            for start in (start for start in fit.starts if start >= plan.start):
                late = Forecaster(Late(record, field, start - lag), fit.model_copy(update={"starts": [start]}))
                values = base.anomalies(late.restore(state).predict()["sst"], np.array([start]))
                forecast.loc[{"model": fit.model, "init": to_dates(start)}] = values[:, 0]
    return (forecast * result.weight).sum("model")


def compare(record: Record) -> None:
    """Print the table."""
    config, plan = record.config, make_plan(record, {})
    index, models = observed_indices(config, record.fields["sst"])["index"], hindcast(record, plan).forecast

    def combined(members: xr.DataArray) -> xr.Dataset:
        return add_outlook(config, members, index).sel(init=slice(to_dates(plan.start), None))

    def show(label: str, forecast: xr.DataArray) -> float:
        error = forecast.transpose("region", "init", "lead") - verifying(index, forecast.init)
        rmse = np.sqrt((error.sel(lead=LEADS) ** 2).mean(["region", "init"]).values)
        print(f"| {label} |" + "".join(f" {each:.3f} |" for each in (*rmse, rmse.mean())), flush=True)
        return float(rmse.mean())

    result = combined(models)
    print(f"Starts {month_text(plan.start)} to {month_text(plan.last)}, as far as they can be verified\n")
    print("| RMSE, °C |" + "".join(f" Lead {lead} |" for lead in LEADS) + " Mean |\n" + "|---" * (len(LEADS) + 2) + "|")
    scores = {name: show(f"`{name}`", result.forecast.sel(model=name)) for name in result.model.values[::-1]}
    for name in (name for name in models.model.values if name not in ("persistence", "climatology")):
        show(f"outlook without `{name}`", combined(models.drop_sel(model=name)).forecast.sel(model=OUTLOOK))
    for field in (field for field in record.fields if field != "sst"):
        fewer = Record(config, {name: each for name, each in record.fields.items() if name != field})
        without = combined(hindcast(fewer, make_plan(fewer, {})).forecast)
        show(f"outlook without the field `{field}`", without.forecast.sel(model=OUTLOOK))
        for lag in range(1, config.hindcast.max_lag + 1):
            show(f"outlook with `{field}` late by {lag}", lagging(record, plan, result, field, lag))
    print(f"\nThe mean RMSE of persistence divided by ours: {scores['persistence'] / scores[OUTLOOK]:.2f}")


def main() -> None:
    """Read the config's files, and compare."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("config", nargs="?", type=Path, default=CONFIGS / "sample.yaml")
    file = parser.parse_args().config
    values = read_yaml(file)
    others = {name: None for name in load_config(values).regions if name != "nino34"}
    config = load_config(merged(values, {"regions": others}), str(file), [Path.cwd(), file.parent])
    if remote := [field for field, source in config.sources.items() if not source.is_local]:
        parser.error(f"give {', '.join(remote)} a path, such as into downloads/, or make it null")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch), threadpool_limits(1):
        for field in config.sources:
            clean.run(Job(config, 1), field)
        compare(Record(config, read_fields(config)[0]))


if __name__ == "__main__":
    main()
