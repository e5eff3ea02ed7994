"""Join the models' analyses."""

from pipeline.analysis.join import join_models, part_of
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write ``pruning.nc`` and ``nonlinearity.nc``."""
    models = [job.load(path) for path in job.input["analyses"]]
    joined = {name: join_models([part_of(each, name) for each in models]) for name in job.output}
    # Precursors describe the ocean and not a model, so they are taken from the first model that has them.
    precursors = [part_of(each, "precursors") for each in models]
    joined["pruning"].update(next((each for each in precursors if each.data_vars), {}))
    for name, dataset in joined.items():
        job.save(name, dataset, f"The {name} of each model's newest fit")
