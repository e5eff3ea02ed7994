"""Pretrain one model without the held-out runs, and see how it does on those."""

from pipeline.analysis.simulated import analyse_simulated
from pipeline.pretrain.pairs import Pairs
from pipeline.pretrain.pretraining import try_model
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the model's forecasts of all pairs, and its analyses."""
    (name,) = job.config.models
    pairs = Pairs.of(job.load("pairs"))
    learners, forecasts = try_model(job.config, name, pairs)
    job.save("forecasts", forecasts, f"The forecasts of {name} in the simulations")
    job.save("analysis", analyse_simulated(job.config, name, learners, pairs.split()[1]), f"The analyses of {name}")
