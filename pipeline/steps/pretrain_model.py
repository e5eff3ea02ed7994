"""Pretrain one model on all runs."""

from pipeline.pretrain.models import pretrain_model
from pipeline.pretrain.pairs import Pairs
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the model's basis."""
    (name,) = job.config.models
    job.save("model", pretrain_model(job.config, name, Pairs.of(job.load("pairs"))), f"The basis of {name}")
