"""Turn climate-model runs into patterns, slow features and training pairs."""

from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.config.pretrained import simulated_patterns
from pipeline.config.settings import Config
from pipeline.pretrain.pretraining import models_to_pretrain, simulated_pairs
from pipeline.pretrain.runs import Run, archive_runs, own_runs
from pipeline.sources.archive import fetch_archive
from pipeline.steps.job import Job
from pipeline.wiring.sources import simulation_files


def _runs(config: Config, scratch: Path) -> list[Run]:
    if config.simulations.path:
        return own_runs(simulation_files(config), config, scratch)
    local = config.simulations.archive
    return archive_runs(fetch_archive(config.download, Path(local) if local else None), config)


def run(job: Job) -> None:
    """Write the pairs of all runs, and each pretrained predictor's patterns."""
    config = job.config
    names = models_to_pretrain(job.config)
    folder = job.output["pairs"].parent
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder) as scratch:
        patterns, pairs = simulated_pairs(config, names, _runs(config, Path(scratch)), job.threads)
    job.save("pairs", pairs.dataset(), "The simulations' inputs and outcomes")
    for name in simulated_patterns(config):
        job.save(job.staged("patterns", name), patterns[name], f"The simulations' {name}")
