"""Find which inputs each model's newest fit relies on (pruning), and how nonlinear it is (the sine probe).

The analyses read only the fit and the months that it learned from, which the fit's key covers. So they are kept in the
fits' cache, under that key, and a new month computes them only if it brings a new fit.
"""

import logging
from pathlib import Path

import xarray as xr

from pipeline.analysis.join import in_one_file
from pipeline.analysis.models import analyse_model
from pipeline.config.fingerprint import fingerprint
from pipeline.forecast.inputs import Inputs
from pipeline.forecast.plan import Fit
from pipeline.forecast.stored import kept, unfitted
from pipeline.io.netcdf import write_netcdf
from pipeline.pretrain.weights import Weights
from pipeline.steps.job import Job

_log = logging.getLogger(__name__)
_TITLE = "The analyses of one model's newest fit"


def _analyses(job: Job, newest_file: Path) -> xr.Dataset:
    """Return the analyses of a fit, from the cache if they are there. They are empty if the data allowed no fit."""
    newest = job.load(newest_file)
    if "absent" in newest.attrs:
        return xr.Dataset()
    fit = Fit.model_validate_json(newest.attrs["fit"])
    weights = Weights(job.config)
    on_simulations = weights.key("analysis", fit.model) if fit.pretrained else None
    key = fingerprint(newest.attrs["key"], job.params["step"]["code"], on_simulations)
    path = newest_file.with_name(f"analysis-{fit.year}-{key}.nc")

    analyses = kept(path, job.input["opened"])
    if analyses is None:
        _log.info("Analysing the fit of %s of %d", fit.model, fit.year)
        forecaster = unfitted(Inputs(job.read, job.calendar), weights, fit).restore(newest)
        simulated = weights.get("analysis", fit.model) if on_simulations else None
        analyses = in_one_file(analyse_model(forecaster, simulated))
        # Compressed, for the sake of the checksum.
        write_netcdf(analyses, path, _TITLE, compress=True)
    for outdated in set(path.parent.glob("analysis-*")) - {path}:
        outdated.unlink()
    return analyses


def run(job: Job) -> None:
    """Write each model's analyses."""
    for newest, output in zip(job.input["newest"], job.output["analyses"], strict=True):
        job.save(output, _analyses(job, newest), _TITLE)
