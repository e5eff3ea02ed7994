"""What every step is given."""

from typing import NamedTuple

from pipeline.config.settings import Config


class Job(NamedTuple):
    """A run's config, and the threads that this step may use."""

    config: Config
    threads: int
