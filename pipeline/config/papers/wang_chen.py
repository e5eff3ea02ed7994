"""The settings of Wang and Chen's experiments. The defaults are the published sizes."""

from pydantic import Field

from pipeline.config.base import Section


class Settings(Section):
    """Wang and Chen (2015): forecasts that read a driving force found by slow feature analysis."""

    steps: int = Field(default=12, ge=1, le=50)
    """The furthest step that is forecast."""
    ozone: str | None = None
    """A file of daily total ozone, in any form that `ninocast series` reads. Without it that experiment is not run."""
    ozone_column: str | None = None
    """The name or number of the ozone's column, where the file holds several series."""
