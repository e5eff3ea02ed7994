"""Writing a stage whose patterns are pretrained, or else fitted once for each fold."""

from collections.abc import Callable, Iterable
from functools import partial

import xarray as xr

from pipeline.config.settings import Config
from pipeline.pretrain.weights import Weights
from pipeline.steps.files import read_calendar, stage_reader, write_stage


def write_patterns(
    config: Config, stage: str, title: str, names: Iterable[str], file_of: Callable[..., xr.Dataset]
) -> None:
    """Write each predictor's file, which `file_of` makes."""
    weights, read = Weights(config), stage_reader()
    calendar = read_calendar(config, read)
    for name in names:
        write_stage(stage, name, title, partial(file_of, name, read, calendar, weights.get("predictor", name)))
