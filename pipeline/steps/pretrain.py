"""Learn the pretrained predictors and models from simulations."""

import logging
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tqdm import tqdm

from pipeline.analysis.simulated import analyse_simulated
from pipeline.config.pretrained import CARD
from pipeline.config.settings import Config
from pipeline.files import write_text
from pipeline.pretrain.pretraining import models_to_pretrain, pretrain
from pipeline.pretrain.runs import Run, archive_runs, own_runs
from pipeline.pretrain.weights import write_weights
from pipeline.sources.archive import fetch_archive
from pipeline.steps.job import Job
from pipeline.wiring.sources import simulation_files

_log = logging.getLogger(__name__)
_LINE_SECONDS = 20


def _lines(label: str, items: list[Any]) -> Iterator[Any]:
    shown = -float("inf")
    for done, item in enumerate(items):
        if time.monotonic() - shown >= _LINE_SECONDS:
            print(f"pretrain: {label}, {done} of {len(items)} done", file=sys.stderr, flush=True)
            shown = time.monotonic()
        yield item


def _progress(label: str, items: list[Any]) -> Iterable[Any]:
    """Show a bar on a terminal, and an occasional plain line elsewhere."""
    _log.info(label)
    return tqdm(items, desc=label) if sys.stderr.isatty() else _lines(label, items)


def _runs(config: Config, scratch: Path) -> list[Run]:
    if config.simulations.path:
        return own_runs(simulation_files(config), config, scratch, _progress)
    local = config.simulations.archive
    return archive_runs(fetch_archive(config.download, Path(local) if local else None), config)


def run(job: Job) -> None:
    """Write the folder of weights, and its model card."""
    config, folder = job.config, Path(job.config.simulations.output).expanduser()
    names = models_to_pretrain(config)
    Path(job.params["scratch"]).mkdir(exist_ok=True)
    with TemporaryDirectory(dir=job.params["scratch"], prefix="simulations-") as scratch:
        pretrained = pretrain(config, _runs(config, Path(scratch)), _progress)
    analyses = {
        ("analysis", name): analyse_simulated(config, name, pretrained) for name in _progress("Analysing", names)
    }
    write_text(folder / CARD, pretrained.card)
    write_weights(config, pretrained.parts | analyses, folder)
    print(f"The scores are in {folder / CARD}. To use these weights, put `weights: {folder}` in the config.")
