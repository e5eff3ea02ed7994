"""Make those of a model's fits that are not stored yet."""

import json

from pipeline.config import layout
from pipeline.files import write_text
from pipeline.forecast.record import Record
from pipeline.forecast.stored import fit_path, fitted, remove_unused, store_forecasts
from pipeline.steps.job import Job
from pipeline.steps.reading import fits_in, read_fields


def run(job: Job, folder: str, key: str) -> None:
    """Store each fit as it ends, so that an interrupted run loses one at most."""
    record, fits = Record(job.config, read_fields(job.config)[0]), fits_in(folder)
    for fit in fits:
        if not fit_path(fit).exists():
            # Predicting here, where the fit is at hand, spreads that work over the models' jobs.
            store_forecasts(fitted(record, fit, job.threads))
    # A look at the past or at the sample must not cost the live run its fits.
    if job.config.until is None and job.config.data.sst.source != "sample":
        remove_unused(fits, "fit*")
    write_text(layout.fitted(folder, key), json.dumps([fit_path(fit).name for fit in fits], indent=1))
