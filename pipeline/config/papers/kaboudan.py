"""Settings of the reproduction of Kaboudan's forecasts with genetically evolved models."""

from pydantic import Field

from pipeline.config.base import Section


class Settings(Section):
    """Genetic programming on seven simulated series, the lynx and the sunspots."""

    population: int = Field(default=1000, ge=2)
    """Trees in a run, as in the paper."""
    generations: int = Field(default=100, ge=1)
    """Generations in a run, as in the paper."""
    runs: int = Field(default=10, ge=1)
    """Independent runs for each series, of which the best in training is kept. The paper has 50."""
