"""Learn the shape of the pretrained models' errors, and score both on the held-out runs."""

from pipeline.files import write_text
from pipeline.pretrain.pairs import Pairs
from pipeline.pretrain.pretraining import shapes_and_card
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the shape of every region's errors, and the model card."""
    trials = {name: job.read("forecasts", name) for name, model in job.config.models.items() if model.pretrained}
    shapes, card = shapes_and_card(job.config, Pairs.of(job.load("pairs")), trials)
    job.save("shapes", shapes, "The shape of each region's errors")
    write_text(job.output["card"], card)
