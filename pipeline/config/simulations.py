"""The config's ``simulations``: the climate-model runs that ``snakemake pretrain`` learns from."""

from typing import Self

from pydantic import Field, model_validator

from pipeline.config.base import Section, check_path, path_patterns


class Simulations(Section):
    """The public CMIP6 archive, or a user's own runs."""

    path: str | list[str] | None = None
    """Your own runs of monthly SST, in place of the archive: a name, a directory or a pattern, or a list of those."""
    variable: str | None = None
    """The variable's name in those files, where they hold several."""
    units: str | None = None
    """The units of the values, where the files' own label is absent or wrong."""
    check: bool = True
    """As for a field: `false` keeps months of those runs that cannot be true."""
    archive: str | None = None
    """A folder that holds a copy of the archive, so that it is not downloaded."""
    output: str = Field(default="weights", min_length=1)
    """The folder that the weights are written to."""

    @model_validator(mode="after")
    def _check_one_origin(self) -> Self:
        if self.path is not None and self.archive is not None:
            raise ValueError("give either path, for your own runs, or archive; remove one")
        check_path(self.path)
        return self

    @property
    def patterns(self) -> list[str]:
        """`path` as a list."""
        return path_patterns(self.path)
