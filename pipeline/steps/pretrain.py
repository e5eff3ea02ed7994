"""Gather what pretraining has learned into a folder of weights."""

from pathlib import Path

from pipeline.config.pretrained import CARD, simulated_patterns
from pipeline.files import write_text
from pipeline.pretrain.weights import ERROR_SHAPE, write_weights
from pipeline.steps.job import Job


def run(job: Job) -> None:
    """Write the weights, their manifest and the model card."""
    config = job.config
    folder = Path(config.simulations.output).expanduser()
    shapes = job.load("shapes")
    parts = {("predictor", name): job.read("patterns", name) for name in simulated_patterns(config)}
    for name in (name for name, model in config.models.items() if model.pretrained):
        parts |= {("model", name): job.read("models", name), ("analysis", name): job.read("analyses", name)}
    parts |= {(ERROR_SHAPE, str(region)): shapes.sel(region=region, drop=True) for region in shapes["region"].values}
    write_text(folder / CARD, job.input["card"].read_text("utf-8"))
    write_weights(config, parts, folder)
    print(f"The scores are in {folder / CARD}. To use these weights, put `weights: {folder}` in the config.")
