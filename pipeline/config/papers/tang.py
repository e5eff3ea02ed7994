"""Settings of the reproduction of Tang et al. (1997)."""

from pydantic import Field

from pipeline.config.base import Section


class Settings(Section):
    """Bagged networks on Niño 3.4 and the EOFs of wind stress. The defaults are the paper's sizes."""

    members: int = Field(default=30, ge=1)
    """Networks in each bagged ensemble."""
    hidden: int = Field(default=5, ge=1)
    """Hidden neurons."""
    gap: int = Field(default=6, ge=0, le=24)
    """Months on each side of a test period that are not trained on either."""
