"""Settings of the reproduction of Tangang et al. (1998)."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from pipeline.config.base import Section


class Settings(Section):
    """Networks on the extended EOFs of sea-level pressure. The defaults are the paper's, but for the optimiser."""

    members: int = Field(default=20, ge=1)
    """Networks in each ensemble."""
    optimizer: Literal["lbfgs", "momentum"] = "lbfgs"
    """`momentum` is the paper's descent; `lbfgs` minimises the same cost in fewer steps."""
    longest_lead: int = Field(default=15, ge=12, le=24)
    """Leads run from 0 to this in steps of 3 months, counted as the paper counts them."""
    block_years: int = Field(default=10, ge=1, le=12)
    """Years withheld at a time in cross-validation."""
    gap: int = Field(default=6, ge=0, le=24)
    """Months on each side of a withheld block that are not trained on either."""
    kept_modes: list[Annotated[int, Field(ge=1, le=7)]] | None = None
    """The three modes of the pruned networks, such as the paper's [1, 2, 6]. By default pruning chooses them."""

    @field_validator("kept_modes")
    @classmethod
    def _check_modes(cls, modes: list[int] | None) -> list[int] | None:
        if modes is not None and not len(set(modes)) == len(modes) == 3:
            raise ValueError("give three different modes, such as [1, 2, 6]")
        return modes
