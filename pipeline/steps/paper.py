"""Repeat one paper's experiments."""

import importlib
import json

from pipeline.preprocess.boxes import is_single_index
from pipeline.steps.files import read_fields
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the figures' numbers, with the table's ``rows`` and the ``notes`` as JSON attributes."""
    name = job.wildcards["paper"]
    experiment = importlib.import_module(f"pipeline.papers.{name}")
    # The papers' experiments need grids.
    grids = {field: each for field, each in read_fields(job).items() if not is_single_index(each)}
    fields = {field: each.drop_dims("region", errors="ignore") for field, each in grids.items()}
    outcome = experiment.run(fields, getattr(job.config.papers, name), job.config.seed, job.threads)
    data = outcome.data.assign_attrs(rows=json.dumps(outcome.rows, default=float), notes=json.dumps(outcome.notes))
    job.save("numbers", data, f"The experiments of {name}, repeated")
