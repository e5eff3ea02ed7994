"""The options that name a config and a working directory, which several commands share."""

import argparse
from pathlib import Path
from typing import Any

from pipeline.config.load import CONFIGS, load_config, merged, read_yaml
from pipeline.config.settings import Config
from pipeline.wiring.learners import check_learners


def add_config_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare ``--config`` and ``--directory``."""
    add = parser.add_argument
    add("--config", type=Path, metavar="FILE", help="lay FILE over the defaults (default: DIR/config.yaml, if there)")
    add("--directory", type=Path, default=Path(), metavar="DIR", help="work in DIR (default: here)")


def read_settings(
    file: Path | None, directory: Path, sample: bool = False, keys: dict[str, Any] | None = None
) -> tuple[Config, dict[str, Any]]:
    """Return the checked config, and the user's keys with every data path made absolute.

    Parameters
    ----------
    file
        The user's config. If None, it is ``config.yaml`` in `directory`, where there is one.
    directory
        The working directory.
    sample
        Whether to use the sample in place of the config's data.
    keys
        Keys to lay over the config. A ``data`` among them replaces the config's whole.
    """
    own = directory / "config.yaml"
    file = file or (own if own.is_file() else None)
    values = read_yaml(file) if file else {}
    if sample:
        sample_values = read_yaml(CONFIGS / "sample.yaml")
        values = merged(sample_values, values) | {"data": sample_values["data"]}
    if keys:
        values = merged(values, keys)
        if "data" in keys:
            values = values | {"data": keys["data"]}
    folders = [directory, file.parent, Path.cwd()] if file else [directory, Path.cwd()]
    config = load_config(values, str(file or "the config"), folders)
    check_learners(config, directory)
    for key, entries in config.part("outside", "impacts").items():
        if entries:
            # The user's own entries include those that are null, which keep a default entry away.
            given = {str(name): entry for name, entry in values.get(key, {}).items()}
            values = values | {key: given | entries}
    return config, values | config.part("data", "simulations", "weights")
