"""Settings of the reproduction of De Falco et al. (2006)."""

from pydantic import Field

from pipeline.config.base import Section


class Settings(Section):
    """Genetic programming on 100 lags of Niño 3.4."""

    population: int = Field(default=3000, ge=2)
    """Trees in a run, as in the paper."""
    generations: int = Field(default=100, ge=1)
    """Generations in a run. The paper has 350."""
    runs: int = Field(default=10, ge=1)
    """Independent runs, of which the best on the validation months is kept, as in the paper."""
