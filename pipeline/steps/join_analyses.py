"""Join the models' analyses."""

from pipeline.analysis.join import join_models
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``pruning.nc`` and ``nonlinearity.nc``."""
    parts = {name: list(map(job.load, paths)) for name, paths in job.input.items()}
    joined = {name: join_models(parts[name]) for name in job.output}
    # Precursors describe the ocean and not a model, so they are taken from the first model that has them.
    joined["pruning"].update(next((each for each in parts["precursors"] if each.data_vars), {}))
    for name, dataset in joined.items():
        job.save(name, dataset, f"The {name} of each model's newest fit")
